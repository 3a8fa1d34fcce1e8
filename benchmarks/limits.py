"""How long a client waits for searches whose first exact check is slow, on a warm server.

Usage: python benchmarks/limits.py ROUTES
"""

import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from nslp import Allowed, Link, Options, Problem, Route, Sensor, Targets
from nslp.formats import read_dataset
from nslp_client import Client

_BUDGET, _RUNS = 1_000_000, 3


def cases(routes: Sequence[Route]) -> Iterator[tuple[str, Problem, float | None, float]]:
    """A name, the problem, its budget if any, and the time limit."""
    ids = sorted({link for route in routes for link in route.links})
    counters_only = [Link(link, allowed=Allowed.COUNTER) for link in ids]
    counted = [Link(link, existing=Sensor.COUNTER) for link in ids]
    yield "A front", Problem(routes), None, 1
    yield "A front, with a counter on every link", Problem(routes, counted), None, 1
    yield "Link targets, counters only", Problem(routes, counters_only, targets=Targets.LINKS), None, 1
    yield "O-D targets, counters only", Problem(routes, counters_only, targets=Targets.OD), None, 1
    yield "A budget, counters only", Problem(routes, counters_only), _BUDGET, 1
    yield "A budget, with a counter on every link", Problem(routes, counted), _BUDGET, 1
    copies = [
        replace(route, id=f"{copy}/{route.id}", links=[f"{copy}/{link}" for link in route.links])
        for copy in range(5)
        for route in routes
    ]
    yield "A front of five separate copies", Problem(copies), None, 30


def waited(client: Client, problem: Problem, budget: float | None, seconds: float) -> float:
    started = time.monotonic()
    if budget is None:
        client.solve(problem, Options(time_limit=seconds))
    else:
        client.solve_budget(problem, budget, Options(time_limit=seconds))
    return time.monotonic() - started


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    given = read_dataset(sys.argv[1]).routes
    with Client() as warm:
        waited(warm, Problem(given[:300]), None, 2)
        print(f"| Case | Limit s | Longest of {_RUNS} runs, s |\n|---|--:|--:|")
        for name, problem, budget, limit in cases(given):
            longest = max(waited(warm, problem, budget, limit) for _ in range(_RUNS))
            print(f"| {name} | {limit} | {longest:.1f} |", flush=True)
