"""Wording shared by the readers and the command line."""

WARNING = "warning: "


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
