"""Runs inside the caller's transaction, and leaves logging alone."""

from alembic import context

from pwsignal_migrations import VERSION_TABLE

context.configure(
    connection=context.config.attributes["connection"],
    version_table=VERSION_TABLE,
    transactional_ddl=True,
)
context.run_migrations()
