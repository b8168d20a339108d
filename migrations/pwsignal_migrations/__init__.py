"""Alembic migrations of the pwsignal database."""
