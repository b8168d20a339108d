"""Optional dependencies."""

import importlib.util

from pwsignal_optimizer.errors import InputError


def require_research(module: str, purpose: str) -> None:
    """Raise `InputError`, naming the extra, unless `module` is installed."""
    if importlib.util.find_spec(module) is None:
        raise InputError(f"{purpose} needs the research extra: pip install 'pwsignal[research]'")
