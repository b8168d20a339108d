"""The host's own table, in the database that it shares with pwsignal."""

import os

from sqlalchemy import Column, Integer, MetaData, String, Table, create_engine

DATABASE_URL = os.environ.get("DATABASE_URL", "sqlite:///notes.db")

engine = create_engine(DATABASE_URL)
metadata = MetaData()
notes = Table(
    "notes",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("owner_id", String, nullable=False, index=True),
    Column("text", String, nullable=False),
)
