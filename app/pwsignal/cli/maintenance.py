"""`pwsignal db` and `pwsignal sketch`."""

from dataclasses import replace
from typing import Annotated

import typer

from pwsignal_optimizer.errors import InputError

db = typer.Typer(help="The database.")
sketch = typer.Typer(help="The sketch.")


@db.command()
def upgrade() -> None:
    """Create the schema, or bring it up to date. Safe to repeat."""
    from pwsignal.cli.local import load_settings, using
    from pwsignal.storage import migrate
    from pwsignal.storage.database import Database

    with using(Database(load_settings())) as database:
        print(f"The schema is up to date, at revision {migrate.upgrade(database)}.")


@sketch.command()
def renew(
    width: Annotated[int | None, typer.Option(help="Default: PWSIGNAL_SKETCH_WIDTH.")] = None,
) -> None:
    """Start a new, empty sketch: a wider one, or one for a new key.

    Accounts are counted again at their next login. Signals stay, and the active policy reads the
    old sketch until it is replaced. The service can keep running.
    """
    from pwsignal.cli.local import load_settings, using
    from pwsignal.core import Core

    core = Core(load_settings())
    shape = core.configured_shape if width is None else replace(core.configured_shape, width=width)
    with using(core.database):
        core.prepare()
        old, _ = core.vault.current()
        if not core.vault.start_sketch(shape, core.hasher.cost, replacing=old.id):
            raise InputError("the sketch has just been renewed from elsewhere")
        core.events.record("sketch_renewed", width=shape.width)
        core.events.save()
    print(f"Started a sketch of depth {shape.depth}, width {shape.width:,}, ε = {shape.epsilon:g}.")
    if not core.vault.is_readable(old):
        print("This key does not open the old one. It is kept; withdraw any policy that reads it.")
