"""Fronts as text."""

from collections.abc import Callable, Sequence

from nslp import BudgetFront, BudgetPoint, Conflict, Front, Layout, Phasing, Point, Problem, Scheme, Status, StopReason
from nslp._wording import count
from nslp.report.remarks import reach, weightless_routes
from nslp_client.cli.terminal import id_text, money, note, percent, print_table, say

_MOST_ROWS = 25
MOST_IDS = 60
_MOST_REASONS = 3
_ENDINGS = {
    StopReason.RUNNING: "Still searching after",
    StopReason.FINISHED: "Finished in",
    StopReason.GAP: "Reached the requested gap in",
    StopReason.TIME_LIMIT: "Stopped at the time limit after",
    StopReason.WORK_LIMIT: "Stopped at the work limit after",
    StopReason.INTERRUPTED: "Interrupted after",
}


def print_front(front: Front | BudgetFront, show: Sequence[int] | None = None) -> None:
    """The table, what is proven, and the sensors of the points numbered in `show`; empty means all.

    With no `show`, long tables and id lists are cut, and only the point most likely wanted is spelt out.
    """
    if isinstance(front, Front) and front.status is Status.INFEASIBLE:
        print_conflicts("No layout within the site rules makes the targets known.", front.conflicts)
        return
    total = len(front.points)
    step = max((total - 1) / (_MOST_ROWS - 1), 1) if show is None else 1
    rows = sorted({round(at * step) for at in range(total)} & set(range(total)))
    _print_points(front, rows)
    if len(rows) < total:
        say(f"These are {len(rows)} of {total:,} points.")
    say()
    _print_verdict(front)
    if isinstance(front, BudgetFront):
        _print_reach(front)
    elif front.critical_links:
        say()
        print_critical_links(front.critical_links)
    likeliest = 1 if isinstance(front, Front) else total
    for position in [likeliest] if show is None else show or range(1, total + 1):
        say()
        if 1 <= position <= total:
            _print_schemes(position, front.points[position - 1], MOST_IDS if show is None else None)
        else:
            say(f"There is no point {position}.")
    if show is None and total > 1:
        say()
        say("For other points' sensors, add --show N or --show all.")


def print_conflicts(headline: str, conflicts: Sequence[Conflict]) -> None:
    say(f"Infeasible. {headline}")
    for conflict in conflicts[:_MOST_ROWS]:
        say()
        say(conflict.explanation)
        say("  routes  ", id_text(conflict.routes, MOST_IDS))
        say("  links   ", id_text(conflict.links, MOST_IDS))
    if len(conflicts) > _MOST_ROWS:
        say()
        say(f"--json lists all {len(conflicts):,} conflicts.")


def print_critical_links(links: Sequence[str]) -> None:
    say("No layout can do without a sensor on these critical links, so fit a spare:")
    say("  ", id_text(links, MOST_IDS))


def note_weightless_routes(problem: Problem) -> None:
    if remark := weightless_routes(problem):
        note(f"note: {remark}")


def ending(result: Front | BudgetFront | Phasing) -> str:
    return f"{_ENDINGS[result.stop_reason]} {result.elapsed_seconds:.1f} s."


def summary(front: Front | BudgetFront) -> str:
    """One short line on a search in progress."""
    if not front.points:
        return "searching"
    points = count(len(front.points), "point")
    if isinstance(front, BudgetFront):
        return f"{points}, {percent(front.points[-1].observed_share)} known (≤ {percent(front.share_upper_bound)})"
    cost = f"cost {money(front.points[0].cost)} (≥ {money(front.cost_lower_bound)})"
    return f"{points}, {cost}, {front.points[-1].sensor_count:,} sensors (≥ {front.sensor_count_lower_bound:,})"


def _print_points(front: Front | BudgetFront, rows: Sequence[int]) -> None:
    columns: dict[str, Callable[..., str]] = {"Cost": lambda point: money(point.cost)}
    if isinstance(front, BudgetFront):
        columns["Known"] = lambda point: percent(point.observed_share)
    columns["Sensors"] = lambda point: f"{point.sensor_count:,}"
    columns["Scanners"] = lambda point: f"{len(point.schemes[0].scanners):,}"
    columns["Counters"] = lambda point: f"{len(point.schemes[0].counters):,}"
    if isinstance(front, Front) and front.greedy and (baseline := front.greedy.cost):
        columns["Saving"] = lambda point: f"{1 - point.cost / baseline:.1%}"
    columns["Proven"] = _proof
    columns["Schemes"] = lambda point: f"{len(point.schemes)}{'' if point.schemes_exhausted else '+'}"
    columns["Error growth"] = lambda point: f"{g.worst:.1f}" if (g := point.schemes[0].error_growth) else "-"
    cells = ([str(row + 1), *(cell(front.points[row]) for cell in columns.values())] for row in rows)
    print_table(["Point", *columns], cells)


def _proof(point: Point | BudgetPoint) -> str:
    if point.proven:
        return "yes"
    if isinstance(point, BudgetPoint):
        return f"no, max {percent(point.share_upper_bound)}"
    return f"no, gap {1 - point.cost_lower_bound / point.cost:.1%}" if point.cost_lower_bound < point.cost else "no"


def _print_verdict(front: Front | BudgetFront) -> None:
    if front.status is Status.OPTIMAL:
        say(f"Optimal: every point is proven and none is missing. {ending(front)}")
    else:
        say(f"Feasible: every scheme is valid, and better ones may exist. {ending(front)}")
        if isinstance(front, Front):
            say(_bounds(front))
        else:
            say(f"No layout within the budget makes more than {percent(front.share_upper_bound)} known.")
    if isinstance(front, Front) and front.greedy and front.greedy.cost:
        sensors, cost = count(front.greedy.sensor_count, "sensor"), money(front.greedy.cost)
        say(f"Saving is against the greedy all-scanner layout: {sensors}, cost {cost}.")
    say("Error growth is the worst flow's error over one reading's. + means that more schemes may exist.")


def _print_reach(front: BudgetFront) -> None:
    if (remark := reach(front)) is None:
        return
    say()
    say(remark)
    for conflict in front.conflicts[:_MOST_REASONS]:
        say(f"  {conflict.explanation}")
    if len(front.conflicts) > _MOST_REASONS:
        say("  --json lists more.")


def _bounds(front: Front) -> str:
    bounds = []
    if front.cost_lower_bound:
        bounds.append(f"costs less than {money(front.cost_lower_bound)}")
    if front.sensor_count_lower_bound:
        bounds.append(f"has fewer than {count(front.sensor_count_lower_bound, 'sensor')}")
    return f"No layout {' or '.join(bounds)}." if bounds else "There is no lower bound yet; give the search more time."


def _print_schemes(position: int, point: Point | BudgetPoint, most: int | None) -> None:
    others = "no other exists" if point.schemes_exhausted else "more may exist"
    sensors, schemes = count(point.sensor_count, "sensor"), count(len(point.schemes), "scheme")
    say(f"Point {position}: cost {money(point.cost)}, {sensors}; {schemes}, and {others}.")
    several = len(point.schemes) > 1
    if several:
        say("  Shared by these schemes")
        print_sensors(point.shared, Layout(), most)
    for at, scheme in enumerate(point.schemes, 1):
        say(f"  Scheme {at}{' adds' if several else ''}{_growth(scheme)}")
        print_sensors(scheme, point.shared if several else Layout(), most)


def print_sensors(layout: Layout, beyond: Layout, most: int | None) -> None:
    lists = {}
    for kind in ("scanners", "counters"):
        known = set(getattr(beyond, kind))
        lists[kind] = [link for link in getattr(layout, kind) if link not in known]
        if lists[kind]:
            say(f"    {kind}  ", id_text(lists[kind], most))
    if not any(lists.values()):
        say("    no sensors")


def _growth(scheme: Scheme) -> str:
    growth = scheme.error_growth
    return f" (error growth: worst {growth.worst:.1f}, median {growth.median:.1f})" if growth else ""
