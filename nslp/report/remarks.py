"""What a reader of a result should be told beside its figures, in the same words on the terminal and the page."""

from collections.abc import Sequence

from nslp._wording import count, percent
from nslp.audit.results import Audit
from nslp.front import BudgetFront
from nslp.layout import STUB_METRES, Layout
from nslp.problem import Allowed, Problem
from nslp.report.study import Result, schemes_of, sensors

_MOST_NAMED = 3


def weightless_routes(problem: Problem) -> str | None:
    """Beside routes that have a flow, one that has none does not count towards a share."""
    chosen = set(problem.target_routes)
    targets = [route for route in problem.routes if not chosen or route.id in chosen]
    weightless = [route.id for route in targets if not route.flow]
    if not 0 < len(weightless) < len(targets):
        return None
    routes = f"{count(len(weightless), 'route')} ({_some(weightless)})"
    return f"no flow for {routes}; such a route weighs nothing in the share, and may be unknown at 100%"


def reach(front: BudgetFront) -> str | None:
    """What stops the share short of all, if money does not."""
    if front.reachable_share is None or not front.conflicts or not front.points:
        return None
    cause = "Site rules" if any(conflict.links for conflict in front.conflicts) else "Routes on the same links"
    if front.points[-1].observed_share >= front.reachable_share:
        return f"{cause}, not money, stop it at {percent(front.reachable_share)}."
    return f"{cause} would stop any budget at {percent(front.reachable_share)}."


def short_sites(problem: Problem, result: Result) -> str | None:
    """Sensors that a search put on links with no room for one, where no least length was asked for."""
    stubs = {
        link.id: link.length
        for link in problem.links
        if link.length is not None and link.length < STUB_METRES and link.existing is None
    }
    if problem.min_link_length or not stubs or isinstance(result, Audit):
        return None
    layouts = (layout for schemes in schemes_of(result) for layout in schemes)
    used = {link for layout in layouts for link in (*layout.scanners, *layout.counters) if link in stubs}
    if not used:
        return None
    shortest = _some([f"{link} ({stubs[link]:g} m)" for link in sorted(used, key=lambda link: (stubs[link], link))])
    links = f"{count(len(used), 'link')} under {STUB_METRES} m"
    return f"sensors stand on {links}: {shortest}; --min-link-length keeps them off"


def barred_links(problem: Problem, layout: Layout) -> list[str]:
    """The links where the layout has a new sensor that their rule or length does not allow."""
    links = {link.id: link for link in problem.links}
    return [
        name
        for name, sensor in sensors(layout)
        if name in links
        and links[name].existing is not sensor
        and problem.allowed_on(links[name]) not in (Allowed.BOTH, Allowed(sensor))
    ]


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
