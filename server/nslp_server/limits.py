"""Reading a request within the server's limits."""

from typing import Any

from google.protobuf.message import DecodeError

from nslp import InputError
from nslp.flows.trials import default_surveys
from nslp.v1.convert import from_message
from nslp.v1.questions import Method, Question
from nslp_server.settings import Settings

# A call may run this many surveys on as many routes as the server admits, and more on fewer.
_SURVEYS_A_CALL = 32


def parse_request(method: Method, data: bytes, settings: Settings) -> Any:
    """The request's message, after the checks that take no time."""
    try:
        request: Any = method.request.FromString(data)
    except DecodeError:
        raise InputError("request", f"it is not a {method.request.DESCRIPTOR.full_name}; send one") from None
    _within("problem.routes", len(request.problem.routes), settings, "max_routes")
    _within("problem.links", len(request.problem.links), settings, "max_links")
    if method.searches:
        _within("options.schemes", request.options.schemes, settings, "max_schemes")
        _within("options.time_limit", request.options.time_limit, settings, "max_time_limit")
    _within("max_ways", getattr(request, "max_ways", 0), settings, "max_ways")
    if method.name == "Simulate":
        # Each survey is a whole estimate, so together they count as one problem of all their routes.
        routes = len(request.problem.routes)
        surveys = len(request.layouts) * (request.conditions.surveys or default_surveys(routes))
        _within("conditions.surveys", surveys * routes / _SURVEYS_A_CALL, settings, "max_routes")
    return request


def read_question(method: Method, data: bytes, settings: Settings) -> Question:
    """The request, checked in full."""
    question = from_message(parse_request(method, data, settings), method.question)
    links = {link.id for link in question.problem.links}.union(*(route.links for route in question.problem.routes))
    _within("problem.links", len(links), settings, "max_links")
    return question


def _within(field: str, amount: float, settings: Settings, name: str) -> None:
    if amount > (most := getattr(settings, name)):
        raise InputError(
            field,
            f"{amount:,.10g} is over this server's limit of {most:,.10g}; "
            f"ask for less, or raise the server's --{name.replace('_', '-')}",
        )
