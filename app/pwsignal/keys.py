"""The site's secrets, and the keys derived from them."""

import hashlib
import hmac
import logging
import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Literal

from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from pydantic import SecretStr

from pwsignal.errors import SetupError
from pwsignal.settings import MIN_SECRET_LENGTH, Settings

SecretName = Literal["secret_key", "admin_token"]

_log = logging.getLogger("pwsignal")


class Keys:
    """Reads the secrets. With `may_create`, one that is not set is written to the data folder."""

    def __init__(self, settings: Settings, *, may_create: bool) -> None:
        self._secret = _obtain(settings, "secret_key", may_create).encode()
        self._admin = digest(_obtain(settings, "admin_token", may_create))
        metrics = settings.metrics_token
        self._metrics = digest(metrics.get_secret_value()) if metrics else self._admin

    def derive(self, purpose: str) -> bytes:
        """A 256-bit key for one purpose (HKDF-SHA-256). Stored data depends on the purposes."""
        return HKDF(SHA256(), 32, None, f"pwsignal {purpose}".encode()).derive(self._secret)

    def derive_for_admin(self, purpose: str) -> bytes:
        """As `derive`, but the key also changes with the admin token."""
        return self.derive(f"{purpose} {self._admin.hex()}")

    def is_admin(self, token: str) -> bool:
        return hmac.compare_digest(digest(token), self._admin)

    def may_read_metrics(self, token: str) -> bool:
        return self.is_admin(token) or hmac.compare_digest(digest(token), self._metrics)


def new_token() -> str:
    return secrets.token_urlsafe(32)


def digest(token: str) -> bytes:
    """What is stored of a token. A fast hash suffices for 256 random bits."""
    return hashlib.sha256(token.encode(errors="replace")).digest()


def find_secret(settings: Settings, name: SecretName) -> str | None:
    """The setting if there is one, else the file of that name in the data folder."""
    given: SecretStr | None = getattr(settings, name)
    if given:
        return given.get_secret_value()
    path = settings.data_dir / name
    try:
        value = path.read_text(encoding="utf-8-sig").strip()
    except FileNotFoundError:
        return None
    except (OSError, UnicodeError):
        raise SetupError(f"{path} cannot be read as UTF-8 text") from None
    if len(value) < MIN_SECRET_LENGTH:
        raise SetupError(f"{path} holds fewer than {MIN_SECRET_LENGTH} characters")
    return value


def _obtain(settings: Settings, name: SecretName, may_create: bool) -> str:
    if not may_create and getattr(settings, name) is None:
        raise SetupError(
            f"PWSIGNAL_{name.upper()} must be set on PostgreSQL, to the same value on every host"
        )
    while (value := find_secret(settings, name)) is None:
        _create(settings.data_dir / name)
    return value


def _create(path: Path) -> None:
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Linking a finished 0600 file into place lets workers race: one wins, and none reads half.
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
            draft.write(new_token() + "\n")
            draft.flush()
            os.fsync(draft.fileno())
            with suppress(FileExistsError):
                os.link(draft.name, path)
                _log.warning("Wrote a new %s to %s", path.name.replace("_", " "), path.resolve())
        path.stat()
    except OSError as error:
        raise SetupError(f"{path} cannot be created: {error.strerror}") from None
