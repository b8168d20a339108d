"""Settings: arguments first, then `PWSIGNAL_` + the field's name in the environment."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, IPvAnyNetwork, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from pwsignal_optimizer.summary import DEFAULT_DEPTH, DEFAULT_EPSILON, DEFAULT_WIDTH, Shape

MIN_SECRET_LENGTH = 16
MAX_PASSWORD_LENGTH = 1024
_NIST_MIN_LENGTH = 15
_NIST_FAILURE_LIMIT = 100
_TEN_YEARS = 10 * 365 * 86400

_Secret = Annotated[SecretStr, Field(min_length=MIN_SECRET_LENGTH)]
_Seconds = Annotated[int, Field(ge=1, le=_TEN_YEARS)]


class Settings(BaseSettings):
    """Safe as it stands. docs/settings.md explains each field."""

    model_config = SettingsConfigDict(
        env_prefix="PWSIGNAL_", env_ignore_empty=True, hide_input_in_errors=True
    )

    data_dir: Path = Path("pwsignal-data")
    database_url: str | None = Field(None, repr=False)
    auto_migrate: bool = True
    secret_key: _Secret | None = None
    admin_token: _Secret | None = None
    metrics_token: _Secret | None = None

    argon2_memory_kib: int = Field(65536, ge=8, le=1 << 22)
    argon2_time_cost: int = Field(3, ge=1, le=64)
    argon2_parallelism: int = Field(4, ge=1, le=64)
    hash_memory_mib: int = Field(512, ge=1)
    hash_queue: int = Field(128, ge=1)

    sketch_depth: int = DEFAULT_DEPTH
    sketch_width: int = DEFAULT_WIDTH
    sketch_epsilon: float = DEFAULT_EPSILON
    sketch_flush_seconds: float = Field(30, gt=0, le=86400)

    address_limit_per_minute: int = Field(60, ge=0)
    trusted_proxies: Annotated[list[IPvAnyNetwork], NoDecode] = []
    challenge_work: int = Field(4000, ge=1, le=10**7)
    challenge_seconds: _Seconds = 300
    unknown_name_limit: int = Field(100_000, ge=1)

    preset: Literal["default", "nist"] = "default"
    open_registration: bool = True
    password_min_length: int = Field(8, ge=1, le=MAX_PASSWORD_LENGTH)
    password_max_length: int = Field(256, ge=64, le=MAX_PASSWORD_LENGTH)
    password_blocklist: Path | None = None
    ban_popular_share: float = Field(0, ge=0, le=1)
    failure_limit: int = Field(0, ge=0)

    session_idle_seconds: _Seconds = 3600
    session_absolute_seconds: _Seconds = 86400
    reset_seconds: _Seconds = 3600

    pages: bool = True
    templates_dir: Path | None = None
    redirect_origins: Annotated[list[str], NoDecode] = []

    @field_validator("trusted_proxies", "redirect_origins", mode="before")
    @classmethod
    def _split_list(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        return json.loads(value) if value.startswith("[") else value.replace(",", " ").split()

    @model_validator(mode="after")
    def _apply_preset_and_check(self) -> Self:
        if self.preset == "nist":
            self.password_min_length = max(self.password_min_length, _NIST_MIN_LENGTH)
            self.failure_limit = min(self.failure_limit or _NIST_FAILURE_LIMIT, _NIST_FAILURE_LIMIT)
        Shape(self.sketch_depth, self.sketch_width, self.sketch_epsilon)
        if self.password_min_length > self.password_max_length:
            raise ValueError("PWSIGNAL_PASSWORD_MIN_LENGTH exceeds PWSIGNAL_PASSWORD_MAX_LENGTH")
        if self.argon2_memory_kib < 8 * self.argon2_parallelism:
            raise ValueError("PWSIGNAL_ARGON2_MEMORY_KIB must be at least 8 for each lane")
        if self.argon2_memory_kib > self.hash_memory_mib * 1024:
            raise ValueError("PWSIGNAL_HASH_MEMORY_MIB is too small for even one hash")
        return self
