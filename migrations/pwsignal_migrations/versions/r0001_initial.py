"""The first schema."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_ORDERED = sa.String().with_variant(sa.String(collation="C"), "postgresql")
_SKETCH = "pwsignal_sketches.id"
_POLICY = "pwsignal_policies.version"


def _key(name: str, *arguments: Any) -> sa.Column[Any]:
    return sa.Column(name, *arguments, primary_key=True, autoincrement=False)


def _required(name: str, *arguments: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, *arguments, nullable=False, **options)


def _account() -> sa.ForeignKey:
    return sa.ForeignKey("credentials.id", ondelete="CASCADE")


def upgrade() -> None:
    op.create_table(
        "pwsignal_sketches",
        _key("id", sa.Integer),
        _required("depth", sa.Integer),
        _required("width", sa.BigInteger),
        _required("epsilon", sa.Double),
        _required("fingerprint_memory_kib", sa.Integer),
        _required("fingerprint_time_cost", sa.Integer),
        _required("key_check", sa.LargeBinary),
        _required("created_at", sa.Double),
    )
    op.create_table(
        "pwsignal_epochs",
        _key("sketch_id", sa.Integer, sa.ForeignKey(_SKETCH)),
        _key("number", sa.Integer),
        _required("revision", sa.BigInteger),
        _required("counted", sa.BigInteger),
        sa.Column("sealed_at", sa.Double),
    )
    op.create_table(
        "pwsignal_epoch_blocks",
        _key("sketch_id", sa.Integer),
        _key("epoch", sa.Integer),
        _key("position", sa.Integer),
        _required("ciphertext", sa.LargeBinary),
    )
    if op.get_bind().dialect.name == "postgresql":
        # Ciphertext does not compress; this stops PostgreSQL from trying.
        op.execute("ALTER TABLE pwsignal_epoch_blocks ALTER ciphertext SET STORAGE EXTERNAL")
    op.create_table(
        "pwsignal_policies",
        _key("version", sa.Integer),
        _required("free_attempts", sa.Text),
        _required("sketch_id", sa.Integer, sa.ForeignKey(_SKETCH)),
        _required("epochs", sa.Integer),
        _required("resignal", sa.Boolean),
        _required("published_at", sa.Double),
        _required("document", sa.Text),
    )
    site = op.create_table(
        "pwsignal_site",
        _key("id", sa.Integer),
        sa.Column("policy_version", sa.Integer, sa.ForeignKey(_POLICY)),
        sa.Column("sketch_id", sa.Integer, sa.ForeignKey(_SKETCH)),
        sa.CheckConstraint("id = 1", name="pwsignal_one_site"),
    )
    op.bulk_insert(site, [{"id": 1}])
    op.create_table(
        "credentials",
        _key("id", _ORDERED),
        _required("username", _ORDERED, unique=True),
        _required("password_hash", sa.Text),
        sa.Column("signal", sa.Integer),
        sa.Column("policy_version", sa.Integer, sa.ForeignKey(_POLICY)),
        _required("signaling", sa.Boolean),
        _required("counted_in", sa.Integer),
        _required("password_serial", sa.Integer),
        _required("imported", sa.Boolean),
        _required("disabled", sa.Boolean),
        _required("created_at", sa.Double),
        sa.CheckConstraint(
            "(signal IS NULL) = (policy_version IS NULL)", name="pwsignal_signal_has_policy"
        ),
    )
    op.create_table(
        "pwsignal_sessions",
        _key("token_hash", sa.LargeBinary),
        _required("id", sa.String),
        _required("account_id", _ORDERED, _account(), index=True),
        _required("user_agent", sa.String),
        _required("created_at", sa.Double),
        _required("last_seen_at", sa.Double),
        _required("expires_at", sa.Double, index=True),
    )
    op.create_table(
        "pwsignal_resets",
        _key("account_id", _ORDERED, _account()),
        _required("token_hash", sa.LargeBinary, unique=True),
        _required("expires_at", sa.Double),
    )
    op.create_table(
        "pwsignal_failures",
        _key("kind", sa.String),
        _key("subject", sa.String),
        _required("failures", sa.Integer),
        _required("in_flight", sa.Text),
        sa.Column("made_up_allowance", sa.Integer),
        _required("since", sa.Double),
    )
    op.create_index("ix_pwsignal_failures_age", "pwsignal_failures", ["kind", "since"])
    op.create_table(
        "pwsignal_spent_challenges",
        _key("proof_hash", sa.LargeBinary),
        _required("expires_at", sa.Double, index=True),
    )
    op.create_table(
        "pwsignal_tallies",
        _key("hour", sa.BigInteger),
        _key("name", sa.String),
        _required("value", sa.BigInteger),
    )
