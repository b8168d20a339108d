"""The template environment: a host's files first, and then ours."""

from pathlib import Path

import jinja2

from pwsignal.errors import SetupError
from pwsignal.pages import wording


def load_templates(overrides: Path | None) -> jinja2.Environment:
    """Ours are also found under `pwsignal/`, so that an override can extend what it replaces.

    Raises `SetupError` if `overrides` is not a folder, or one of its files does not compile.
    """
    ours = jinja2.PackageLoader("pwsignal.pages")
    loaders = [jinja2.PrefixLoader({"pwsignal": ours}), ours]
    if overrides:
        if not overrides.is_dir():
            raise SetupError(f"PWSIGNAL_TEMPLATES_DIR: {overrides} is not a folder")
        loaders.insert(0, jinja2.FileSystemLoader(overrides, encoding="utf-8-sig"))
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        auto_reload=False,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(wording.FILTERS)
    for name in ours.list_templates():
        if overrides and (overrides / name).exists():
            _compile(environment, name)
    return environment


def _compile(environment: jinja2.Environment, name: str) -> None:
    where = f"PWSIGNAL_TEMPLATES_DIR: {name}"
    try:
        environment.get_template(name)
    except jinja2.TemplateSyntaxError as error:
        raise SetupError(f"{where}, line {error.lineno}: {error.message}") from None
    except (OSError, UnicodeError):
        raise SetupError(f"{where} cannot be read as UTF-8 text") from None
