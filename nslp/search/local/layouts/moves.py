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
    Survey,
    gains,
    list_gains,
    measure,
    put,
)
from nslp.search.local.signatures import Paths

NEVER = 2**62
MOST_CHANGES = 12
# What the kernel is asked to do.
WANDER, GREEDY, FOLLOW = range(3)


class Trail(NamedTuple):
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
def _key(survey: Survey, trail: Trail) -> tuple[int, int]:
    tally = survey.tally
    if trail.may_miss:
        return wide(tally[COST]), wide(tally[MISSED])
    return wide(tally[SENSORS]), NEVER if tally[MISSED] else wide(tally[COST])


@routine
def _visit(paths: Paths, survey: Survey, trail: Trail) -> None:
    """Measure the layout, and keep it if it betters the front twice running: one random flow can mislead."""
    for _ in range(2):
        measure(paths, survey)
        size, score = _key(survey, trail)
        band = (size + trail.band - 1) // trail.band
        if size > trail.limit or score == NEVER or (score, size) >= (trail.best[band, 0], trail.best[band, 1]):
            return
        if band and score >= trail.stairs[band - 1]:
            return
    trail.best[band, 0], trail.best[band, 1], trail.best[band, 2] = score, size, 1
    for link in range(len(survey.kinds)):
        trail.layouts[band, link] = survey.kinds[link]
    while band < len(trail.stairs) and trail.stairs[band] > score:
        trail.stairs[band] = score
        band += 1


@step
def _price(trail: Trail, amounts: Array) -> float:
    return float(trail.aim[COST] * amounts[COST] + trail.aim[SENSORS] * amounts[SENSORS])


@step
def _energy(survey: Survey, trail: Trail) -> float:
    """With a budget, how far the layout is behind the front, so that every cost is as good a place as another."""
    size, score = _key(survey, trail)
    if not trail.may_miss:
        return np.inf if score == NEVER else _price(trail, survey.tally)
    if size > trail.limit:
        return np.inf
    return float(score - trail.stairs[(size + trail.band - 1) // trail.band])


@step
def _better_addition(
    paths: Paths, survey: Survey, trail: Trail, link: int, noise: float, best: tuple[float, int, int]
) -> tuple[float, int, int]:
    old = survey.kinds[link]
    if old != SCANNER:
        scanned, counted = gains(paths, survey, link)
        for kind, gain in ((SCANNER, scanned), (COUNTER, counted)):
            fits = survey.tally[COST] + survey.prices[link, kind, COST] - survey.prices[link, old, COST] <= trail.limit
            if trail.allowed[link, kind] and kind != old and (fits or noise > 0):
                price = max(_price(trail, survey.prices[link, kind]) - _price(trail, survey.prices[link, old]), 1e-6)
                # A scanner that gains nothing yet may be the first of two that do.
                worth = (gain / price if gain else 1e-12 * (kind == SCANNER)) * (1 + noise * exponential(survey.random))
                if worth > best[0]:
                    best = worth, wide(link), wide(kind)
    return best


@step
def _unknown_route(survey: Survey, trail: Trail) -> int:
    """A route of an unknown target, the heavier the likelier."""
    weights = trail.cumulative_weights
    drawn = weights[-1] * below(survey.random, 2**30) / 2**30
    target = min(np.searchsorted(weights, drawn), len(weights) - 1)
    while not survey.changes[target]:
        target = (target + 1) % len(weights)
    start = wide(survey.target_starts[target])
    return wide(survey.target_routes[start + below(survey.random, survey.target_starts[target + 1] - start)])


@routine
def _addition(paths: Paths, survey: Survey, trail: Trail, near: int, barred: int) -> tuple[float, int, int]:
    """The best sensor on a few routes: unknown ones, those they are confused with, and those of the link `near`."""
    list_gains(survey)
    best = (0.0, wide(-1), wide(EMPTY))
    route = _unknown_route(survey, trail)
    mate = wide(survey.leaders[route] if survey.leaders[route] != route else max(survey.next_member[route], 0))
    other = _unknown_route(survey, trail)
    if near >= 0 and paths.link_starts[near + 1] > paths.link_starts[near]:
        start = wide(paths.link_starts[near])
        other = wide(paths.link_routes[start + below(survey.random, paths.link_starts[near + 1] - start)])
    noise = 0.02 + below(survey.random, 4) ** 2 / 6
    for one in (route, mate, other):
        for place in range(paths.route_starts[one], paths.route_starts[one + 1]):
            if paths.route_links[place] != barred:
                best = _better_addition(paths, survey, trail, wide(paths.route_links[place]), noise, best)
    return best


@step
def _new_sensor(survey: Survey, trail: Trail) -> int:
    """A random link whose sensor is not an existing one, or -1."""
    count = 0
    for link in range(len(survey.kinds)):
        count += survey.kinds[link] != trail.floors[link]
    left = below(survey.random, count)
    for link in range(len(survey.kinds)):
        left -= survey.kinds[link] != trail.floors[link]
        if left < 0:
            return link
    return -1


@routine
def _stride(paths: Paths, survey: Survey, trail: Trail, heat: float) -> None:
    if survey.tally[STALE]:
        measure(paths, survey)
    ceiling = _energy(survey, trail) + heat * exponential(survey.random)
    drops = (below(survey.random, 8) + (2 if trail.may_miss else 5)) // 5
    adds = below(survey.random, 4) + (drops == 0) if trail.may_miss else MOST_CHANGES - drops
    # Going back at once, or stopping at the first good layout, would each never find some exchanges.
    eager = below(survey.random, 2) == 0
    changed, dropped = 0, wide(-1)
    for turn in range(drops + adds):
        if turn < drops:
            link = dropped = _new_sensor(survey, trail)
            kind = wide(trail.floors[link])
        elif survey.tally[MISSED]:
            _, link, kind = _addition(paths, survey, trail, dropped, dropped if below(survey.random, 3) else wide(-1))
        else:
            break
        if link < 0:
            continue
        trail.changes[changed, 0], trail.changes[changed, 1] = link, survey.kinds[link]
        changed += 1
        put(paths, survey, link, kind)
        if not trail.may_miss and _price(trail, survey.tally) > ceiling:
            break
        if turn >= drops - 1:
            _visit(paths, survey, trail)
            if (eager or not trail.may_miss) and _energy(survey, trail) <= ceiling:
                return
    if survey.tally[STALE] or _energy(survey, trail) > ceiling:
        for index in range(changed - 1, -1, -1):
            put(paths, survey, trail.changes[index, 0], trail.changes[index, 1])
        if not trail.may_miss:
            survey.tally[MISSED] = survey.tally[STALE] = 0


@kernel
def walk(paths: Paths, survey: Survey, trail: Trail, task: int, layout: Array, work: int, heat: float) -> bool:
    """Go to `layout`, then wander or add greedily for this much work. False once the greedy has nothing to add."""
    survey.tally[WORK] = 0
    for link in range(len(layout)):
        if layout[link] != survey.kinds[link]:
            put(paths, survey, link, wide(layout[link]))
    _visit(paths, survey, trail)
    while task != FOLLOW and survey.tally[WORK] < work:
        survey.tally[WORK] += len(layout) // 4 + 10
        if task == WANDER:
            _stride(paths, survey, trail, heat)
            continue
        list_gains(survey)
        best = (0.0, wide(-1), wide(EMPTY))
        for link in range(len(layout)):
            best = _better_addition(paths, survey, trail, link, heat, best)
        if best[1] < 0 or not survey.tally[MISSED] or survey.tally[COST] > trail.limit:
            return False
        put(paths, survey, best[1], best[2])
        _visit(paths, survey, trail)
    return True
