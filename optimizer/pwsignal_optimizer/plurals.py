"""A number with its noun."""


def count(number: float, noun: str = "") -> str:
    """1,234 or 1,234 accounts."""
    whole = round(number)
    return f"{whole:,} {noun}{'s' if noun and whole != 1 else ''}".rstrip()
