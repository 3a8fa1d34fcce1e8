"""gRPC statuses as errors."""

from typing import Any

from google.rpc import error_details_pb2
from grpc_status import rpc_status

from nslp import InputError
from nslp_client.errors import ServiceError


def to_error(failure: Any, server: str) -> InputError | ServiceError:
    """`failure` is a finished call that has a status other than OK."""
    bad, info, retry = error_details_pb2.BadRequest(), error_details_pb2.ErrorInfo(), error_details_pb2.RetryInfo()
    try:
        status = rpc_status.from_call(failure)
    except ValueError:
        # A proxy rewrote the status but left its details.
        status = None
    for detail in status.details if status else ():
        for known in (bad, info, retry):
            detail.Unpack(known)
    if bad.field_violations:
        return InputError(bad.field_violations[0].field, bad.field_violations[0].description)
    code, message = failure.code().name, failure.details()
    if code == "UNAVAILABLE" and not info.reason:
        message = f"no answer from {server}; check that it runs, and its address and TLS settings [{message}]"
    delay = retry.retry_delay.ToMilliseconds() / 1000 if retry.HasField("retry_delay") else None
    return ServiceError(code, message, info.reason, delay)
