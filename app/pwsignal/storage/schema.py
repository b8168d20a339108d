"""The tables. All but `credentials` are prefixed, so that a host can share its database.

Times are Unix seconds. Any change here needs a migration.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
)

metadata = MetaData()

# Byte order, so that both databases sort and range-scan names and ids alike.
_Ordered = String().with_variant(String(collation="C"), "postgresql")


def _required(name: str, *arguments: Any, **options: Any) -> Column[Any]:
    return Column(name, *arguments, nullable=False, **options)


def _key(name: str, *arguments: Any) -> Column[Any]:
    return Column(name, *arguments, primary_key=True, autoincrement=False)


def _account() -> ForeignKey:
    return ForeignKey("credentials.id", ondelete="CASCADE")


sketches = Table(
    "pwsignal_sketches",
    metadata,
    _key("id", Integer),
    _required("depth", Integer),
    _required("width", BigInteger),
    _required("epsilon", Double),
    _required("fingerprint_memory_kib", Integer),
    _required("fingerprint_time_cost", Integer),
    _required("key_check", LargeBinary),
    _required("created_at", Double),
)

epochs = Table(
    "pwsignal_epochs",
    metadata,
    _key("sketch_id", Integer, ForeignKey("pwsignal_sketches.id")),
    _key("number", Integer),
    _required("revision", BigInteger),
    _required("counted", BigInteger),
    Column("sealed_at", Double),
)

blocks = Table(
    "pwsignal_epoch_blocks",
    metadata,
    _key("sketch_id", Integer),
    _key("epoch", Integer),
    _key("position", Integer),
    _required("ciphertext", LargeBinary),
)

policies = Table(
    "pwsignal_policies",
    metadata,
    _key("version", Integer),
    _required("free_attempts", Text),
    _required("sketch_id", Integer, ForeignKey("pwsignal_sketches.id")),
    _required("epochs", Integer),
    _required("resignal", Boolean),
    _required("published_at", Double),
    _required("document", Text),
)

# One row, so there cannot be two active policies or two current sketches.
site = Table(
    "pwsignal_site",
    metadata,
    _key("id", Integer),
    Column("policy_version", Integer, ForeignKey("pwsignal_policies.version")),
    Column("sketch_id", Integer, ForeignKey("pwsignal_sketches.id")),
)

credentials = Table(
    "credentials",
    metadata,
    _key("id", _Ordered),
    _required("username", _Ordered, unique=True),
    _required("password_hash", Text),
    Column("signal", Integer),
    Column("policy_version", Integer, ForeignKey("pwsignal_policies.version")),
    _required("signaling", Boolean),
    # The id of the sketch that counted this account, or 0. The epoch is not kept.
    _required("counted_in", Integer),
    _required("password_serial", Integer),
    _required("imported", Boolean),
    _required("disabled", Boolean),
    _required("created_at", Double),
)

sessions = Table(
    "pwsignal_sessions",
    metadata,
    _key("token_hash", LargeBinary),
    _required("id", String),
    _required("account_id", _Ordered, _account(), index=True),
    _required("user_agent", String),
    _required("created_at", Double),
    _required("last_seen_at", Double),
    _required("expires_at", Double, index=True),
)

resets = Table(
    "pwsignal_resets",
    metadata,
    _key("account_id", _Ordered, _account()),
    _required("token_hash", LargeBinary, unique=True),
    _required("expires_at", Double),
)

failures = Table(
    "pwsignal_failures",
    metadata,
    _key("kind", String),
    _key("subject", String),
    _required("failures", Integer),
    _required("in_flight", Text),
    Column("made_up_allowance", Integer),
    _required("since", Double),
    Index("ix_pwsignal_failures_age", "kind", "since"),
)

spent_challenges = Table(
    "pwsignal_spent_challenges",
    metadata,
    _key("proof_hash", LargeBinary),
    _required("expires_at", Double, index=True),
)

tallies = Table(
    "pwsignal_tallies",
    metadata,
    _key("hour", BigInteger),
    _key("name", String),
    _required("value", BigInteger),
)
