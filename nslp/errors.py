"""The errors that nslp raises on purpose."""


class NslpError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(NslpError, ValueError):
    """Input that cannot be used. `field` is a field path, or a place in a file; `reason` includes the remedy."""

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(field, reason)
        self.field = field
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}"
