"""Why a call fails, and the one mapping to gRPC statuses."""

from typing import Any, NoReturn, Self

from nslp import InputError
from nslp.v1.transport import ERROR_DOMAIN

# A status travels in headers, which clients cap at 8 KiB in all.
_MOST_TEXT_BYTES = 480
_MOST_FRONT_BYTES = 3500


class Failure(Exception):
    """`code` names a gRPC status code, and `reason` the cause within it."""

    def __init__(self, code: str, reason: str, message: str, *, retry_after: float | None = None) -> None:
        super().__init__(code, reason, message)
        self.code, self.reason, self.message, self.retry_after = code, reason, _shorten(message), retry_after
        self.field = ""
        self.trace = ""

    @classmethod
    def bad_request(cls, error: InputError) -> Self:
        failure = cls("INVALID_ARGUMENT", "BAD_REQUEST", error.reason)
        failure.field = _shorten(error.field)
        return failure

    @classmethod
    def shutting_down(cls) -> Self:
        return cls("UNAVAILABLE", "SHUTTING_DOWN", "the server is shutting down; try another", retry_after=0)

    async def abort(self, context: Any, front: Any = None) -> NoReturn:
        """End the call. `front` is the best so far, for a caller that has seen none."""
        from google.rpc import code_pb2, error_details_pb2, status_pb2
        from grpc_status import rpc_status

        message = f"{self.field}: {self.message}" if self.field else self.message
        status = status_pb2.Status(code=code_pb2.Code.Value(self.code), message=message)
        if self.field:
            violation = {"field": self.field, "description": self.message}
            status.details.add().Pack(error_details_pb2.BadRequest(field_violations=[violation]))
        else:
            status.details.add().Pack(error_details_pb2.ErrorInfo(reason=self.reason, domain=ERROR_DOMAIN))
        if self.retry_after is not None:
            retry = error_details_pb2.RetryInfo()
            retry.retry_delay.FromMilliseconds(round(self.retry_after * 1000))
            status.details.add().Pack(retry)
        if front is not None and _trim(front):
            status.details.add().Pack(front)
        await context.abort_with_status(rpc_status.to_status(status))
        raise AssertionError("abort returned")


def _shorten(text: str) -> str:
    """Cut the middle, where a long id would be, and keep the remedy at the end."""
    data, half = text.encode(errors="backslashreplace"), _MOST_TEXT_BYTES // 2
    if len(data) > _MOST_TEXT_BYTES:
        data = data[:half] + b"..." + data[-half:]
    return data.decode(errors="ignore")


def _trim(front: Any) -> bool:
    """Make a front fit in a status, first by dropping further schemes and then inner points. False if it cannot."""
    from nslp.v1.search_pb2 import STATUS_FEASIBLE

    if front.ByteSize() <= _MOST_FRONT_BYTES:
        return True
    front.status = STATUS_FEASIBLE
    for point in front.points:
        del point.schemes[1:]
        point.schemes_exhausted = False
        point.shared.Clear()
        point.shared.scanners.extend(point.schemes[0].scanners)
        point.shared.counters.extend(point.schemes[0].counters)
    excess = front.ByteSize() - _MOST_FRONT_BYTES
    while excess > 0 and front.points:
        excess -= front.points.pop(len(front.points) // 2).ByteSize()
    return bool(front.points)
