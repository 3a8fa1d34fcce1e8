"""Checks on a result that was read from a file, so that a report never shows figures that do not belong together."""

import math
from dataclasses import fields, is_dataclass

from nslp import _checks as checks
from nslp.audit.results import Audit
from nslp.errors import InputError
from nslp.front import Phasing
from nslp.problem import Problem
from nslp.report.study import Result, Study, bill, named_links, numbered_points, sensors, study_sites

_DAMAGED = "the file is damaged, so save the result again"
_MISMATCH = "give the files and options that the result was made with"


def check_result(result: Result) -> Result:
    _check_numbers(result, "")
    for link in named_links(result):
        checks.identifier("links", link)
    if isinstance(result, Audit):
        if {(failure.link, failure.sensor) for failure in result.failures} != set(sensors(result.layout)):
            raise InputError("failures", f"they do not match the layout's sensors; {_DAMAGED}")
        return result
    if isinstance(result, Phasing) and not result.phases:
        raise InputError("phases", f"there are none; {_DAMAGED}")
    for number, point in numbered_points(result):
        if not point.schemes:
            raise InputError(f"point {number}", f"it has no scheme; {_DAMAGED}")
        if len(point.schemes[0].scanners) + len(point.schemes[0].counters) != point.sensor_count:
            raise InputError(f"point {number}", f"its sensor count does not match its first scheme; {_DAMAGED}")
    return result


def _check_numbers(value: object, field: str) -> None:
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(field, f"{value} is out of range; {_DAMAGED}")
    if is_dataclass(value):
        for part in fields(value):
            _check_numbers(getattr(value, part.name), f"{field}.{part.name}".lstrip("."))
    elif isinstance(value, tuple) and value and is_dataclass(value[0]):
        for index, entry in enumerate(value):
            _check_numbers(entry, f"{field}[{index}]")


def check_fit(result: Result, problem: Problem) -> Problem:
    """The problem, if the result can be an answer to it: the same links and routes, and prices that add up."""
    links = {link.id for link in problem.links}.union(*(route.links for route in problem.routes))
    if strangers := named_links(result) - links:
        raise InputError("links", f"the result has link {min(strangers)!r} and the problem does not; {_MISMATCH}")
    if isinstance(result, Audit):
        if odd := {*result.observed_routes, *result.unobserved_routes} ^ {route.id for route in problem.routes}:
            raise InputError("routes", f"route {min(odd)!r} is not in both the result and the problem; {_MISMATCH}")
        return problem
    sites = study_sites(Study(result, problem))
    for number, point in numbered_points(result):
        total = bill(point.schemes[0], sites)
        if not math.isclose(total, point.cost, rel_tol=1e-12):
            reason = f"point {number} costs {point.cost:,.15g}, but {total:,.15g} at these prices; {_MISMATCH}"
            raise InputError("prices", reason)
    return problem
