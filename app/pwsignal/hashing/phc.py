"""Argon2id hashes in the PHC string format."""

import base64
import re
from dataclasses import dataclass
from typing import Self

from pwsignal.hashing.arena import Cost

# Stored for an account that has no password yet. No password matches it.
UNUSABLE = "!"

_PHC = re.compile(
    r"\$argon2id\$v=19\$m=(\d{1,9}),t=(\d{1,9}),p=(\d{1,9})\$([A-Za-z0-9+/]+)\$([A-Za-z0-9+/]+)",
    re.ASCII,
)


@dataclass(frozen=True, repr=False)
class Argon2Hash:
    cost: Cost
    salt: bytes
    hash: bytes

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """None for any other scheme or version."""
        match = _PHC.fullmatch(text)
        if not match or len(match[4]) % 4 == 1 or len(match[5]) % 4 == 1:
            return None
        salt, tag = (base64.b64decode(part + "==") for part in (match[4], match[5]))
        return cls(Cost(int(match[1]), int(match[2]), int(match[3])), salt, tag)

    def encode(self) -> str:
        cost = self.cost
        salt, tag = (base64.b64encode(part).decode().rstrip("=") for part in (self.salt, self.hash))
        return (
            f"$argon2id$v=19$m={cost.memory_kib},t={cost.time_cost},p={cost.parallelism}"
            f"${salt}${tag}"
        )
