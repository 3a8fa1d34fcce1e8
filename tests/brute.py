"""An oracle that shares no code with the product: fractions, and every layout tried."""

import itertools
import random
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache

from nslp import Link, Problem, Route


def readings(problem, scanners, counters):
    """One row for each scan group and each counter."""
    groups = defaultdict(dict)
    for index, route in enumerate(problem.routes):
        seen = [link for link in route.links if link in scanners]
        if seen:
            groups[tuple(seen if problem.scan_order else sorted(seen))][index] = 1
    return [*groups.values(), *(link_row(problem, link) for link in counters)]


def link_row(problem, link):
    return {index: route.links.count(link) for index, route in enumerate(problem.routes) if link in route.links}


def reduce(row, pivots):
    row = dict(row)
    while row and (lead := min(row)) in pivots:
        factor = row[lead]
        for column, value in pivots[lead].items():
            row[column] = row.get(column, 0) - factor * value
            if not row[column]:
                del row[column]
    return row


def span(rows):
    pivots = {}
    for given in rows:
        if row := reduce(given, pivots):
            lead = row[min(row)]
            pivots[min(row)] = {c: v * lead if abs(lead) == 1 else Fraction(v) / lead for c, v in row.items()}
    return pivots


def used_links(problem):
    return sorted({link for route in problem.routes for link in route.links})


def target_rows(problem):
    if problem.targets == "links":
        return [link_row(problem, link) for link in used_links(problem)]
    if problem.targets == "od":
        pairs = defaultdict(dict)
        for index, route in enumerate(problem.routes):
            pairs[route.origin, route.destination][index] = 1
        return list(pairs.values())
    chosen = problem.target_routes
    return [{index: 1} for index, route in enumerate(problem.routes) if not chosen or route.id in chosen]


def known(problem, scanners, counters, rows=None):
    """Whether each row, by default each target, follows from the readings."""
    pivots = span(readings(problem, scanners, counters))
    return [not reduce(row, pivots) for row in (target_rows(problem) if rows is None else rows)]


def layouts(problem):
    """Every layout within the site rules, as (cost, scanners, counters)."""
    rules = {link: Link(link) for link in used_links(problem)} | {link.id: link for link in problem.links}
    choices = []
    for link in rules.values():
        options = [(link.id, link.existing, Fraction(0))]
        for kind in ("scanner", "counter"):
            barred = link.existing in ("scanner", kind) or (kind == "counter" and problem.scanners_only)
            if link.allowed in ("both", kind) and not barred:
                price = getattr(link, f"{kind}_cost")
                options.append(
                    (link.id, kind, Fraction(str(getattr(problem, f"{kind}_cost") if price is None else price)))
                )
        choices.append(options)
    for picks in itertools.product(*choices):
        yield (
            sum(price for _, _, price in picks),
            frozenset(link for link, kind, _ in picks if kind == "scanner"),
            frozenset(link for link, kind, _ in picks if kind == "counter"),
        )


def every_sensor(problem):
    """A scanner wherever one may go, and else a counter."""
    scanners, counters = set(), set()
    for _, scanning, counting in layouts(problem):
        scanners |= scanning
        counters |= counting
    return frozenset(scanners), frozenset(counters - scanners)


def non_dominated(points):
    """Keep the entries whose key, a pair to minimise, no other key dominates; in order."""
    kept = {}
    for key in sorted(points):
        if not kept or key[1] < list(kept)[-1][1]:
            kept[key] = points[key]
    return kept


def valid_layouts(problem, admit=lambda scanners, counters: True):
    """{(cost, sensor count): the layouts there that make every target known}."""
    points = defaultdict(set)
    rows = target_rows(problem)
    for cost, scanners, counters in layouts(problem):
        if admit(scanners, counters) and all(known(problem, scanners, counters, rows)):
            points[cost, len(scanners) + len(counters)].add((scanners, counters))
    return points


def front(problem, admit=lambda scanners, counters: True):
    """{(cost, sensor count): all its layouts}, cheapest first."""
    return non_dominated(valid_layouts(problem, admit))


def critical_links(problem):
    scanners, counters = every_sensor(problem)
    return {link for link in scanners | counters if not all(known(problem, scanners - {link}, counters - {link}))}


def survival_test(problem):
    """A function that tells whether a layout that makes the targets known also survives a failure."""
    critical, rows = critical_links(problem), target_rows(problem)
    observes = cache(lambda scanners, counters: all(known(problem, scanners, counters, rows)))
    return lambda scanners, counters: all(
        observes(scanners - {link}, counters - {link}) for link in (scanners | counters) - critical
    )


def target_weights(problem):
    rows = target_rows(problem)
    weights = [sum(Fraction(str(problem.routes[r].flow or 0)) * n for r, n in row.items()) for row in rows]
    return weights if any(weights) else [Fraction(1)] * len(rows)


def affordable_layouts(problem, budget):
    """{(cost, minus the observed share): its layouts}."""
    rows, weights = target_rows(problem), target_weights(problem)
    points, shares = defaultdict(set), {}
    for cost, scanners, counters in layouts(problem):
        if cost <= Fraction(str(budget)):
            seen = tuple(known(problem, scanners, counters, rows))
            if seen not in shares:
                shares[seen] = sum(itertools.compress(weights, seen)) / sum(weights)
            points[cost, -shares[seen]].add((scanners, counters))
    return points


def budget_front(problem, budget):
    """{(cost, minus the observed share): all its layouts}, cheapest first."""
    return non_dominated(affordable_layouts(problem, budget))


def holds(problem, later, earlier):
    """Whether nothing that was bought is removed. Only an existing counter may become a scanner."""
    existing = {link.id for link in problem.links if link.existing == "counter"}
    return earlier[0] <= later[0] and earlier[1] - existing <= later[1]


def best_plan(problem, sums):
    """The largest sum of observed shares over nested layouts, one within each of these sums, and its least cost."""
    found = affordable_layouts(problem, sums[-1])
    reached = {(frozenset(), frozenset()): 0}
    for money in sums:
        ranked = sorted(reached, key=reached.__getitem__, reverse=True)
        reached = {
            layout: reached[next(earlier for earlier in ranked if holds(problem, layout, earlier))] - missed
            for (cost, missed), there in found.items()
            if cost <= money
            for layout in there
        }
    best = max(reached.values())
    return best, min(cost for (cost, _), there in found.items() for layout in there if reached[layout] == best)


def scanned_routes_are_alone(problem, scanners):
    return all(len(group) == 1 for group in readings(problem, scanners, []))


def distance(one, other):
    """The number of links whose sensor differs."""
    return len((one[0] ^ other[0]) | (one[1] ^ other[1]))


def random_problem(seed, links=6, routes=8, **fixed):
    """A small problem that draws on every option except the targets."""
    rng = random.Random(seed)
    names = [str(link) for link in range(1, rng.randint(links - 2, links) + 1)]
    loops, order = rng.random() < 0.3, fixed.get("scan_order", rng.random() < 0.3)
    paths = {}
    for _ in range(rng.randint(routes // 2, routes + 2)):
        size = rng.randint(1, min(4, len(names)))
        path = rng.choices(names, k=size) if loops else rng.sample(names, size)
        paths[tuple(path) if order else frozenset(Counter(path).items())] = path
    prices = [0, 0.1, 0.2, 0.3, 1, 2, 3.5, 10]
    rules = [
        Link(
            name,
            scanner_cost=rng.choice([None, *prices]),
            counter_cost=rng.choice([None, None, None, *prices]),
            existing=rng.choice([None] * 6 + ["scanner", "counter", "counter"]),
            allowed=rng.choice(["both"] * 7 + ["scanner", "counter", "none"]),
        )
        for name in [*names, "unused"][: rng.choice([0, 2, links])]
    ]
    flows = rng.random() < 0.6
    scanner_cost, counter_cost = rng.choice([(10, 1), (3, 1), (4200, 750), (0.3, 0.1), (1, 1), (1, 2), (0, 0), (5, 0)])
    settings = {
        "scanner_cost": scanner_cost,
        "counter_cost": counter_cost,
        "scanners_only": rng.random() < 0.15,
        "scan_order": order,
    }
    made = [
        Route(
            f"r{index}",
            path,
            origin=rng.choice("ab"),
            destination=rng.choice("yz"),
            flow=rng.choice([0, 1, 2.5, 7, 40]) if flows else None,
        )
        for index, path in enumerate(paths.values())
    ]
    return Problem(made, rules, **(settings | fixed))
