"""Annealing moves over whole layouts: drop a sensor or two, then add those that gain most for their price."""

from typing import NamedTuple

import numpy as np

from nslp.search.jit.compiler import Array, below, exponential, kernel, routine, step, wide
from nslp.search.local.layouts.evaluation import (
    COST,
    COUNTER,
    EMPTY,
    MISSED,
    SCANNER,
    SENSORS,
    STALE,
    WORK,
    Evaluation,
    gains,
    list_gains,
    measure,
    put,
)
from nslp.search.local.signatures import Paths

NEVER = 2**62
MOST_CHANGES = 12
_MOST_GUESSES = 3
# What the kernel is asked to do.
ANNEAL, GREEDY, FOLLOW = range(3)


class Archive(NamedTuple):
    """The best layout of each band of sizes. `best` holds its score, its size, and whether it is new.

    With `may_miss`, size is cost and score is the weight missed. `stairs` is the best score up to each band.
    """

    may_miss: bool
    limit: int
    band: int
    aim: Array
    floors: Array
    allowed: Array
    cumulative_weights: Array
    changes: Array
    best: Array
    stairs: Array
    layouts: Array


@step
def _key(evaluation: Evaluation, archive: Archive) -> tuple[int, int]:
    tally = evaluation.tally
    if archive.may_miss:
        return wide(tally[COST]), wide(tally[MISSED])
    return wide(tally[SENSORS]), NEVER if tally[MISSED] else wide(tally[COST])


@routine
def _visit(paths: Paths, evaluation: Evaluation, archive: Archive) -> None:
    """Measure the layout, and keep it if it betters the front twice running: one random flow can mislead."""
    for _ in range(2):
        measure(paths, evaluation)
        size, score = _key(evaluation, archive)
        band = (size + archive.band - 1) // archive.band
        if size > archive.limit or score == NEVER or (score, size) >= (archive.best[band, 0], archive.best[band, 1]):
            return
        if band and score >= archive.stairs[band - 1]:
            return
    archive.best[band, 0], archive.best[band, 1], archive.best[band, 2] = score, size, 1
    for link in range(len(evaluation.kinds)):
        archive.layouts[band, link] = evaluation.kinds[link]
    while band < len(archive.stairs) and archive.stairs[band] > score:
        archive.stairs[band] = score
        band += 1


@step
def _price(archive: Archive, amounts: Array) -> float:
    return float(archive.aim[COST] * amounts[COST] + archive.aim[SENSORS] * amounts[SENSORS])


@step
def _energy(evaluation: Evaluation, archive: Archive) -> float:
    """With a budget, how far the layout is behind the front, so that every cost is as good a place as another."""
    size, score = _key(evaluation, archive)
    if not archive.may_miss:
        return np.inf if score == NEVER else _price(archive, evaluation.tally)
    if size > archive.limit:
        return np.inf
    return float(score - archive.stairs[(size + archive.band - 1) // archive.band])


@step
def _better_addition(
    paths: Paths, evaluation: Evaluation, archive: Archive, link: int, noise: float, best: tuple[float, int, int]
) -> tuple[float, int, int]:
    old = evaluation.kinds[link]
    if old != SCANNER:
        scanned, counted = gains(paths, evaluation, link)
        for kind, gain in ((SCANNER, scanned), (COUNTER, counted)):
            fits = (
                evaluation.tally[COST] + evaluation.prices[link, kind, COST] - evaluation.prices[link, old, COST]
                <= archive.limit
            )
            if archive.allowed[link, kind] and kind != old and (fits or noise > 0):
                price = max(
                    _price(archive, evaluation.prices[link, kind]) - _price(archive, evaluation.prices[link, old]), 1e-6
                )
                # A scanner that gains nothing yet may be the first of two that do.
                worth = (gain / price if gain else 1e-12 * (kind == SCANNER)) * (
                    1 + noise * exponential(evaluation.random)
                )
                if worth > best[0]:
                    best = worth, wide(link), wide(kind)
    return best


@step
def _unknown_route(evaluation: Evaluation, archive: Archive) -> int:
    """A route of an unknown target, the heavier the likelier."""
    weights = archive.cumulative_weights
    drawn = weights[-1] * below(evaluation.random, 2**30) / 2**30
    target = min(np.searchsorted(weights, drawn), len(weights) - 1)
    while not evaluation.changes[target]:
        target = (target + 1) % len(weights)
    start = wide(evaluation.target_starts[target])
    return wide(
        evaluation.target_routes[start + below(evaluation.random, evaluation.target_starts[target + 1] - start)]
    )


@routine
def _addition(paths: Paths, evaluation: Evaluation, archive: Archive, near: int, barred: int) -> tuple[float, int, int]:
    """The best sensor on a few routes: unknown ones, those they are confused with, and those of the link `near`."""
    list_gains(evaluation)
    best = (0.0, wide(-1), wide(EMPTY))
    route = _unknown_route(evaluation, archive)
    mate = wide(
        evaluation.leaders[route] if evaluation.leaders[route] != route else max(evaluation.next_member[route], 0)
    )
    other = _unknown_route(evaluation, archive)
    if near >= 0 and paths.link_starts[near + 1] > paths.link_starts[near]:
        start = wide(paths.link_starts[near])
        other = wide(paths.link_routes[start + below(evaluation.random, paths.link_starts[near + 1] - start)])
    noise = 0.02 + below(evaluation.random, 4) ** 2 / 6
    for one in (route, mate, other):
        for place in range(paths.route_starts[one], paths.route_starts[one + 1]):
            if paths.route_links[place] != barred:
                best = _better_addition(paths, evaluation, archive, wide(paths.route_links[place]), noise, best)
    return best


@step
def _counter_near(paths: Paths, evaluation: Evaluation, archive: Archive, route: int) -> int:
    """An empty link for a counter, on this route or on one that shares a link with it; or -1."""
    link = wide(-1)
    for _ in range(1 + below(evaluation.random, 2)):
        start = wide(paths.route_starts[route])
        link = wide(paths.route_links[start + below(evaluation.random, paths.route_starts[route + 1] - start)])
        start = wide(paths.link_starts[link])
        route = wide(paths.link_routes[start + below(evaluation.random, paths.link_starts[link + 1] - start)])
    return link if archive.allowed[link, COUNTER] and evaluation.kinds[link] == EMPTY else -1


@step
def _new_sensor(evaluation: Evaluation, archive: Archive) -> int:
    """A random link whose sensor is not an existing one, or -1."""
    count = 0
    for link in range(len(evaluation.kinds)):
        count += evaluation.kinds[link] != archive.floors[link]
    left = below(evaluation.random, count)
    for link in range(len(evaluation.kinds)):
        left -= evaluation.kinds[link] != archive.floors[link]
        if left < 0:
            return link
    return -1


@routine
def _move(paths: Paths, evaluation: Evaluation, archive: Archive, heat: float) -> None:
    if evaluation.tally[STALE]:
        measure(paths, evaluation)
    ceiling = _energy(evaluation, archive) + heat * exponential(evaluation.random)
    drops = (below(evaluation.random, 8) + (2 if archive.may_miss else 5)) // 5
    adds = below(evaluation.random, 4) + (drops == 0) if archive.may_miss else MOST_CHANGES - drops
    # Going back at once, or stopping at the first good layout, would each never find some exchanges.
    eager = below(evaluation.random, 2) == 0
    changed, dropped = 0, wide(-1)
    # Counters often pay only together, so some moves begin with a few that gain nothing yet.
    guesses = below(evaluation.random, _MOST_GUESSES) + 1 if archive.may_miss and not below(evaluation.random, 3) else 0
    route = _unknown_route(evaluation, archive) if guesses and evaluation.tally[MISSED] else wide(-1)
    for change in range(drops + guesses + adds):
        if change < drops:
            link = dropped = _new_sensor(evaluation, archive)
            kind = wide(archive.floors[link])
        elif change < drops + guesses:
            link = dropped = _counter_near(paths, evaluation, archive, route) if route >= 0 else wide(-1)
            kind = wide(COUNTER)
        elif evaluation.tally[MISSED]:
            _, link, kind = _addition(
                paths, evaluation, archive, dropped, dropped if below(evaluation.random, 3) else wide(-1)
            )
        else:
            break
        if link < 0:
            continue
        archive.changes[changed, 0], archive.changes[changed, 1] = link, evaluation.kinds[link]
        changed += 1
        put(paths, evaluation, link, kind)
        if not archive.may_miss and _price(archive, evaluation.tally) > ceiling:
            break
        if change >= drops + guesses - 1:
            _visit(paths, evaluation, archive)
            if (eager or not archive.may_miss) and _energy(evaluation, archive) <= ceiling:
                return
    if evaluation.tally[STALE] or _energy(evaluation, archive) > ceiling:
        for index in range(changed - 1, -1, -1):
            put(paths, evaluation, archive.changes[index, 0], archive.changes[index, 1])
        if not archive.may_miss:
            evaluation.tally[MISSED] = evaluation.tally[STALE] = 0


@kernel
def advance(
    paths: Paths, evaluation: Evaluation, archive: Archive, task: int, layout: Array, work: int, heat: float
) -> bool:
    """Go to `layout`, and anneal or add greedily for this much work. False once the greedy has nothing to add."""
    evaluation.tally[WORK] = 0
    for link in range(len(layout)):
        if layout[link] != evaluation.kinds[link]:
            put(paths, evaluation, link, wide(layout[link]))
    _visit(paths, evaluation, archive)
    while task != FOLLOW and evaluation.tally[WORK] < work:
        evaluation.tally[WORK] += len(layout) // 4 + 10
        if task == ANNEAL:
            _move(paths, evaluation, archive, heat)
            continue
        list_gains(evaluation)
        best = (0.0, wide(-1), wide(EMPTY))
        for link in range(len(layout)):
            best = _better_addition(paths, evaluation, archive, link, heat, best)
        if best[1] < 0 or not evaluation.tally[MISSED] or evaluation.tally[COST] > archive.limit:
            return False
        put(paths, evaluation, best[1], best[2])
        _visit(paths, evaluation, archive)
    return True
