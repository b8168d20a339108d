"""Alembic migrations of the pwsignal database. Run them with `pwsignal db upgrade`."""

VERSION_TABLE = "pwsignal_alembic_version"
