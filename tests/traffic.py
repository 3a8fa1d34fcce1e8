"""Simulated traffic and what the sensors would read of it. Shares no code with the product."""

import itertools
import random
import string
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


def grid_problem(size=4, flow=60, seed=0):
    """Two routes east and north between each pair of corners that allows them. Link `a>b` joins the corners a and b."""
    rng, routes = random.Random(seed), []
    corners = [(x, y) for x in range(size) for y in range(size)]
    for (x, y), (to_x, to_y) in itertools.product(corners, repeat=2):
        if to_x >= x and to_y >= y and to_x - x + to_y - y >= 2:
            steps = [(1, 0)] * (to_x - x) + [(0, 1)] * (to_y - y)
            for order in sorted({tuple(steps), tuple(steps[::-1])}):
                nodes = itertools.accumulate(order, lambda at, by: (at[0] + by[0], at[1] + by[1]), initial=(x, y))
                links = [f"{a}{b}>{c}{d}" for (a, b), (c, d) in itertools.pairwise(nodes)]
                ends = {"origin": f"{x}{y}", "destination": f"{to_x}{to_y}"}
                routes.append(Route(f"r{len(routes)}", links, flow=round(flow * rng.lognormvariate(0, 0.6)), **ends))
    return Problem(routes)


def field_survey(problem, layout, seed, *, rate=0.9, rates=(), misread=0.0, error=0.03, tagged=1.0, when=None):
    """True trips that stray from the routes' flows, the reads of imperfect scanners, and noisy counts.

    `rates` are those of single scanners. `when(rng, route)` gives a departure time. A link takes 30 s.
    """
    rng, truth, reads, passes = random.Random(seed), {}, [], Counter()
    rates = dict.fromkeys(layout.scanners, rate) | dict(rates)
    for route in problem.routes:
        mean = route.flow * rng.lognormvariate(0, 0.4)
        truth[route.id] = max(0, round(rng.gauss(mean, mean**0.5)))
        for _ in range(truth[route.id]):
            plate, carries = "".join(rng.choices(string.ascii_uppercase, k=8)), rng.random() < tagged
            start = when(rng, route) if when else rng.uniform(0, 7200)
            passes.update(route.links)
            for place, link in enumerate(route.links):
                if carries and rng.random() < rates.get(link, 0):
                    at = rng.randrange(8)
                    seen = f"{plate[:at]}7{plate[at + 1 :]}" if rng.random() < misread else plate
                    reads.append(PlateRead(seen, link, start + 30 * place))
    return truth, reads, [CounterTotal(link, round(passes[link] * rng.gauss(1, error))) for link in layout.counters]


def error_and_coverage(estimates, truth):
    """The error as a share of the traffic, and the share of the flows that are in their intervals."""
    error = sum(abs(estimates[name].likely - flow) for name, flow in truth.items()) / sum(truth.values())
    held = [
        estimates[name].likely_low - 0.5 <= flow <= estimates[name].likely_high + 0.5 for name, flow in truth.items()
    ]
    return error, sum(held) / len(held)
