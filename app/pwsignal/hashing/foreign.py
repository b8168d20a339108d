"""Hashes that other software wrote: recognised at import, verified until the first good login."""

import base64
import hashlib
import hmac
import re
from collections.abc import Callable
from dataclasses import dataclass

import bcrypt
from argon2 import low_level

from pwsignal_optimizer.errors import InputError

# Each limit is some ten times the dearest default in use, or a few seconds of one core. Anybody can
# make the server compute an imported hash by guessing at its account.
MAX_LENGTH = 512
_MAX_BCRYPT_COST = 16
_MAX_PBKDF2_ITERATIONS = 20_000_000
_MAX_SHA_CRYPT_ROUNDS = 2_000_000
_MAX_MEMORY_PASSES = 4 << 30
_MAX_LANES = 64
_MIN_TAG_BYTES = 16
_BCRYPT_BYTES = 72


@dataclass(frozen=True)
class Verifier:
    scheme: str
    memory_bytes: int
    matches: Callable[[bytes], bool]


_Reader = Callable[[re.Match[str]], Verifier]
_READERS: list[tuple[re.Pattern[str], _Reader]] = []


def recognise(text: str) -> Verifier:
    """Raises `InputError`, which never quotes the hash, if it is unknown, damaged or too dear."""
    if len(text) <= MAX_LENGTH and text.isascii() and text.isprintable():
        for pattern, read in _READERS:
            if match := pattern.fullmatch(text):
                try:
                    return read(match)
                except InputError:
                    raise
                except ValueError:
                    raise InputError("the hash is damaged") from None
    raise InputError("the hash is not Argon2, bcrypt, PBKDF2, scrypt or SHA-crypt in a known form")


def _reads(pattern: str) -> Callable[[_Reader], _Reader]:
    def register(read: _Reader) -> _Reader:
        _READERS.append((re.compile(pattern), read))
        return read

    return register


_B64 = "[A-Za-z0-9+/]+"
_DOT64 = "[A-Za-z0-9./]"
_BCRYPT = rf"\$2[aby]\$(?P<cost>\d\d)\$(?P<salt>{_DOT64}{{22}})(?P<tag>{_DOT64}{{31}})"


@_reads(
    rf"(?:argon2)?\$argon2(id|i|d)\$(?:v=(16|19)\$)?m=(\d+),t=(\d+),p=(\d+)\$({_B64})\$({_B64})"
)
def _argon2(match: re.Match[str]) -> Verifier:
    kind, version = low_level.Type[match[1].upper()], int(match[2] or 16)
    memory, passes, lanes = int(match[3]), int(match[4]), int(match[5])
    salt, tag = _unbase64(match[6]), _unbase64(match[7])
    _within("Argon2 lanes", lanes, 1, _MAX_LANES)
    _within("Argon2 passes", passes, 1, 1024)
    _within("Argon2 memory in KiB", memory, 8 * lanes, _MAX_MEMORY_PASSES // 1024 // passes)
    _within("Argon2 salt bytes", len(salt), 8, MAX_LENGTH)
    return _comparing(
        "argon2",
        memory * 1024,
        tag,
        lambda password: low_level.hash_secret_raw(
            password, salt, passes, memory, lanes, len(tag), kind, version
        ),
    )


@_reads(rf"(?:bcrypt\$)?{_BCRYPT}")
def _plain_bcrypt(match: re.Match[str]) -> Verifier:
    # Whatever wrote the hash read 72 bytes at most; the bcrypt package now refuses more.
    return _bcrypt(match, lambda password: password[:_BCRYPT_BYTES])


@_reads(rf"bcrypt_sha256\${_BCRYPT}")
def _django_bcrypt_sha256(match: re.Match[str]) -> Verifier:
    return _bcrypt(match, lambda password: hashlib.sha256(password).hexdigest().encode())


@_reads(
    rf"\$bcrypt-sha256\$(?:(?P<keyed>v=2,t=2b,r=)|2[ab],)(?P<cost>\d\d?)"
    rf"\$(?P<salt>{_DOT64}{{22}})\$(?P<tag>{_DOT64}{{31}})"
)
def _passlib_bcrypt_sha256(match: re.Match[str]) -> Verifier:
    def shorten(password: bytes) -> bytes:
        if match["keyed"]:
            return base64.b64encode(hmac.digest(match["salt"].encode(), password, "sha256"))
        return base64.b64encode(hashlib.sha256(password).digest())

    return _bcrypt(match, shorten)


@_reads(rf"pbkdf2_(sha1|sha256)\$(\d+)\$([^$]+)\$({_B64})=*")
def _django_pbkdf2(match: re.Match[str]) -> Verifier:
    return _pbkdf2(match[1], int(match[2]), match[3].encode(), _unbase64(match[4]))


@_reads(r"pbkdf2:(sha1|sha224|sha256|sha384|sha512):(\d+)\$([^$]+)\$([0-9a-f]+)")
def _werkzeug_pbkdf2(match: re.Match[str]) -> Verifier:
    return _pbkdf2(match[1], int(match[2]), match[3].encode(), bytes.fromhex(match[4]))


@_reads(rf"\$pbkdf2(?:-(sha256|sha512))?\$(\d+)\$({_DOT64}*)\$({_DOT64}+)")
def _passlib_pbkdf2(match: re.Match[str]) -> Verifier:
    return _pbkdf2(match[1] or "sha1", int(match[2]), _unbase64(match[3]), _unbase64(match[4]))


@_reads(rf"scrypt\$(?P<n>\d+)\$(?P<salt>[^$]+)\$(?P<r>\d+)\$(?P<p>\d+)\$(?P<tag>{_B64})=*")
def _django_scrypt(match: re.Match[str]) -> Verifier:
    return _scrypt(int(match["n"]), match, match["salt"].encode(), _unbase64(match["tag"]))


@_reads(r"scrypt:(?P<n>\d+):(?P<r>\d+):(?P<p>\d+)\$(?P<salt>[^$]+)\$(?P<tag>[0-9a-f]+)")
def _werkzeug_scrypt(match: re.Match[str]) -> Verifier:
    return _scrypt(int(match["n"]), match, match["salt"].encode(), bytes.fromhex(match["tag"]))


@_reads(rf"\$scrypt\$ln=(?P<ln>\d\d?),r=(?P<r>\d+),p=(?P<p>\d+)\$(?P<salt>{_B64})\$(?P<tag>{_B64})")
def _passlib_scrypt(match: re.Match[str]) -> Verifier:
    return _scrypt(1 << int(match["ln"]), match, _unbase64(match["salt"]), _unbase64(match["tag"]))


@_reads(rf"\$([56])\$(?:rounds=([1-9]\d*)\$)?{_DOT64}{{0,16}}\$({_DOT64}+)")
def _sha_crypt(match: re.Match[str]) -> Verifier:
    _within("SHA-crypt rounds", int(match[2] or 5000), 1000, _MAX_SHA_CRYPT_ROUNDS)
    name, tag_length = ("sha256_crypt", 43) if match[1] == "5" else ("sha512_crypt", 86)
    if len(match[3]) != tag_length:
        raise ValueError

    def matches(password: bytes) -> bool:
        from passlib.handlers import sha2_crypt

        handler = getattr(sha2_crypt, name)
        # Left to `verify`, choosing the backend fails when two threads get there at once.
        handler.get_backend()
        # crypt(3) has no way to spell NUL, so no such password can be the right one.
        return b"\0" not in password and bool(handler.verify(password, match[0]))

    return Verifier("sha-crypt", 0, matches)


def _bcrypt(match: re.Match[str], shorten: Callable[[bytes], bytes]) -> Verifier:
    cost = int(match["cost"])
    _within("bcrypt cost", cost, 4, _MAX_BCRYPT_COST)
    # Some old libraries left stray bits in the salt's last character, which bcrypt now rejects.
    alphabet = "./ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"
    salt = match["salt"][:-1] + alphabet[alphabet.index(match["salt"][-1]) & 0b110000]
    setting = f"$2b${cost:02}${salt}".encode()
    return _comparing(
        "bcrypt",
        0,
        match["tag"].encode(),
        lambda password: bcrypt.hashpw(shorten(password), setting)[len(setting) :],
    )


def _pbkdf2(digest: str, iterations: int, salt: bytes, tag: bytes) -> Verifier:
    _within("PBKDF2 iterations", iterations, 1, _MAX_PBKDF2_ITERATIONS)
    if len(tag) != hashlib.new(digest).digest_size:
        raise ValueError
    return _comparing(
        "pbkdf2", 0, tag, lambda password: hashlib.pbkdf2_hmac(digest, password, salt, iterations)
    )


def _scrypt(n: int, match: re.Match[str], salt: bytes, tag: bytes) -> Verifier:
    r, p = int(match["r"]), int(match["p"])
    _within("scrypt r", r, 1, 64)
    _within("scrypt p", p, 1, _MAX_LANES)
    # RFC 7914 wants N below 2^(16 r), and hashlib takes under 2 GiB.
    _within("scrypt N", n, 2, min((1 << 16 * r) - 1, (1 << 30) // (128 * r * p)))
    if n & (n - 1):
        raise ValueError
    memory = 128 * r * (n + p + 2)
    return _comparing(
        "scrypt",
        memory,
        tag,
        lambda password: hashlib.scrypt(
            password, salt=salt, n=n, r=r, p=p, maxmem=memory + (1 << 20), dklen=len(tag)
        ),
    )


def _comparing(scheme: str, memory: int, tag: bytes, derive: Callable[[bytes], bytes]) -> Verifier:
    if len(tag) < _MIN_TAG_BYTES:
        raise ValueError
    return Verifier(scheme, memory, lambda password: hmac.compare_digest(derive(password), tag))


def _within(name: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        raise InputError(f"the hash's {name} must be from {low:,} to {high:,}")


def _unbase64(text: str) -> bytes:
    return base64.b64decode(text.replace(".", "+") + "==")
