"""Wording shared by the readers and the command line."""

WARNING = "warning: "


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def percent(share: float) -> str:
    """Only the whole shows as 100%."""
    return f"{share if share >= 1 else min(share, 0.999):.1%}"
