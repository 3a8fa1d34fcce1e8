"""Simulated traffic and what the sensors would read of it. Shares no code with the product."""

import random
from collections import Counter, defaultdict

from nslp import CounterTotal, GroupTotal, Layout, PlateRead, Problem, Readings, Route
from tests import brute


def flow_rows(problem):
    """How often each route counts in each flow: by route id, by O-D pair and by link id."""
    pairs = defaultdict(dict)
    for index, route in enumerate(problem.routes):
        if route.origin and route.destination:
            pairs[route.origin, route.destination][index] = 1
    return (
        {route.id: {index: 1} for index, route in enumerate(problem.routes)},
        dict(pairs),
        {link: brute.link_row(problem, link) for link in brute.used_links(problem)},
    )


def random_layout(problem, seed):
    """It holds the existing sensors."""
    rng = random.Random(seed)
    weights = [rng.random() for _ in range(3)]
    kinds = {link: rng.choices([None, "scanner", "counter"], weights)[0] for link in brute.used_links(problem)}
    kinds |= {link.id: link.existing for link in problem.links if link.existing}
    return Layout(*([link for link in kinds if kinds[link] == kind] for kind in ("scanner", "counter")))


def knotted_problem(routes, links):
    """Routes that pass every link many times, so that elimination outgrows 64 bits."""
    rng = random.Random(0)
    paths = [[str(link) for link in range(links) for _ in range(rng.randint(1, 40))] for _ in range(routes)]
    return Problem([Route(f"r{index}", path) for index, path in enumerate(paths)])


def steep_problem(routes):
    """With a counter on every link, each subtraction multiplies the error by about 1.47."""
    return Problem([Route(f"r{n}", [str(link) for link in (n, n + 1, n + 3) if link < routes]) for n in range(routes)])


def total(row, flows):
    return sum(flows[route] * passes for route, passes in row.items())


def exact_readings(problem, layout, flows):
    groups = Counter()
    for route, flow in zip(problem.routes, flows, strict=True):
        if seen := [link for link in route.links if link in layout.scanners]:
            groups[tuple(seen if problem.scan_order else sorted(seen))] += flow
    return Readings(
        [GroupTotal(seen, flow) for seen, flow in groups.items()],
        [CounterTotal(link, total(brute.link_row(problem, link), flows)) for link in layout.counters],
    )


def plate_reads(problem, layout, flows, seed):
    """A plate makes up to three trips, hours apart; some passes are read twice; the reads come shuffled."""
    rng = random.Random(seed)
    trips = [route for route, flow in zip(problem.routes, flows, strict=True) for _ in range(flow)]
    rng.shuffle(trips)
    reads = []
    for index, route in enumerate(trips):
        time = index % 3 * 20_000 + rng.randrange(3600)
        for link in route.links:
            time += rng.randint(20, 120)
            if link in layout.scanners:
                reads += [PlateRead(f"PLATE{index // 3}", link, time + lag) for lag in range(rng.choice([1, 1, 2]))]
    rng.shuffle(reads)
    return reads
