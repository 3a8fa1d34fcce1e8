"""The error of a call that the service could not answer."""

from nslp import BudgetFront, Front, NslpError


class ServiceError(NslpError):
    """A failed call. Bad input raises `nslp.InputError` instead, as it does in the library.

    Attributes:
        code: The gRPC status code's name, such as "UNAVAILABLE".
        reason: The server's name for the cause, such as "QUEUE_FULL"; empty if it gave none.
        retry_after: Seconds after which the server suggests another try, or None.
        front: The best front received before the failure, or None. Its schemes are valid.
    """

    def __init__(self, code: str, message: str, reason: str = "", retry_after: float | None = None) -> None:
        super().__init__(code, message)
        self.code = code
        self.reason = reason
        self.retry_after = retry_after
        self.front: Front | BudgetFront | None = None

    def __str__(self) -> str:
        return f"{self.args[1]} ({self.code})"
