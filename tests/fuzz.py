"""Every claim of a search against brute force, over the whole stated range of prices, flows and options.

The tests run a few hundred seeds. `python -m tests.fuzz COUNT [FIRST_SEED]` runs more, on every core.
"""

import itertools
import logging
import math
import random
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction
from multiprocessing import get_context
from unittest.mock import patch

import nslp
from nslp import InputError, Layout, Link, Options, Rule, Status
from tests import brute

# Shares are exact to 13 digits of the total weight. Rounding each of a few dozen weights may add up to this.
SHARE_ROUNDING = 1e-10


def exact(number):
    return Fraction(str(number))


def price_drawer(rng):
    """Prices from 1e-6 to 1e12, of up to 15 digits."""

    def number(digits, places):
        return rng.randint(0, 10**digits) / 10**places

    def any_price():
        places = rng.randint(0, 6)
        return number(rng.randint(0, min(15, 12 + places)), places)

    digits, base = rng.randint(7, 15), number(rng.randint(1, 8), 0)
    return rng.choice(
        [
            lambda: rng.choice([0, 0.1, 0.2, 0.3, 1, 2, 3.5, 10]),
            lambda: number(digits, 6),
            lambda: number(5, 0) if rng.random() < 0.8 else number(9, 6),
            lambda: rng.choice([1e12, number(12, 0), number(14, 2)]),
            lambda: number(rng.randint(0, 15), 6),
            lambda: (base * 10**6 + rng.randint(0, 3)) / 10**6,
            any_price,
        ]
    )


def flow_drawer(rng):
    """Flows from 1e-18 to 1e18: mostly within 13 digits of their total, sometimes far wider apart."""
    scale, base = rng.randint(-12, 6), rng.randint(1, 10**11)
    return rng.choice(
        [
            lambda: None,
            lambda: rng.choice([None, 0, 1, 2.5, 7, 40]),
            lambda: float(f"{rng.randint(0, 10 ** rng.randint(0, 12))}e{scale}"),
            lambda: float(f"{rng.randint(0, 10**11)}e{scale}"),
            lambda: float(f"{base + rng.randint(0, 3)}e{scale}"),
            lambda: float(f"{rng.randint(1, 999)}e{rng.randint(-18, 15)}"),
        ]
    )


def wide_problem(rng, *, targets=True):
    links = rng.choice([4, 5, 5, 5, 6])
    problem = brute.random_problem(rng.getrandbits(32), links=links, routes=rng.randint(4, 10))
    price, flow = price_drawer(rng), flow_drawer(rng)
    rules = {link: Link(link) for link in brute.used_links(problem) if rng.random() < 0.7}
    rules |= {link.id: link for link in problem.links}
    kind = rng.choice(["routes", "routes", "some routes", "od", "links"]) if targets else "routes"
    ids = [route.id for route in problem.routes]
    own_prices = rng.choice([0, 0.5, 1])

    def own_price():
        return price() if rng.random() < own_prices else None

    return replace(
        problem,
        routes=[replace(route, flow=flow()) for route in problem.routes],
        links=[replace(link, scanner_cost=own_price(), counter_cost=own_price()) for link in rules.values()],
        scanner_cost=price(),
        counter_cost=price(),
        targets=kind.removeprefix("some "),
        target_routes=rng.sample(ids, rng.randint(1, len(ids))) if kind == "some routes" else (),
    )


def wide_options(rng, problem):
    """The options, and whether they leave the search free to finish."""
    links = brute.used_links(problem)
    scanners = rng.sample(links, rng.randint(0, len(links)))
    start = Layout(scanners, [link for link in links if link not in scanners and rng.random() < 0.5])
    cut_short = rng.choice([{}] * 12 + [{"gap": rng.random()}, {"time_limit": 0.01}, {"work_limit": 0.02}])
    settings = {"time_limit": 60, "work_limit": rng.choice([None, 60])} | cut_short
    options = Options(
        schemes=rng.choice([1, 1, 2, 3]),
        seed=rng.getrandbits(31),
        cores=rng.choice([1, 1, 1, 2]),
        warm_start=[start] * (rng.random() < 0.2),
        **settings,
    )
    return options, not cut_short


def as_sets(scheme):
    return frozenset(scheme.scanners), frozenset(scheme.counters)


def assert_schemes_hold(point, layouts, wanted, finished):
    """They are layouts of the point. Given time, they are as many as asked for, each the farthest from those before."""
    chosen = [as_sets(scheme) for scheme in point.schemes]
    assert len(set(chosen)) == len(chosen) <= wanted
    assert set(chosen) <= layouts
    growth = [scheme.error_growth.worst for scheme in point.schemes if scheme.error_growth]
    assert len(growth) < len(chosen) or growth[0] <= min(growth) + 1e-6
    assert set(chosen) == layouts or not point.schemes_exhausted
    assert as_sets(point.shared) == tuple(frozenset.intersection(*kind) for kind in zip(*chosen, strict=True))
    if finished:
        assert len(chosen) == min(wanted, len(layouts))
        assert point.schemes_exhausted == (len(layouts) <= wanted)
        for place in range(1, len(chosen)):
            nearest = {one: min(brute.distance(one, earlier) for earlier in chosen[:place]) for one in layouts}
            assert nearest[chosen[place]] == max(nearest.values())


def key_of(point, layouts):
    (key,) = (key for key, there in layouts.items() if as_sets(point.schemes[0]) in there)
    return key


def assert_front_holds(front, layouts, options, finished):
    if not layouts:
        assert (front.status, front.points) == (Status.INFEASIBLE, ())
        assert front.conflicts
        return
    best = list(brute.non_dominated(layouts))
    keys = [key_of(point, layouts) for point in front.points]
    assert front.cost_lower_bound <= float(best[0][0])
    assert front.sensor_count_lower_bound <= best[-1][1]
    assert keys == best or front.status is Status.FEASIBLE
    for point, key in zip(front.points, keys, strict=True):
        assert (point.cost, point.sensor_count) == (float(key[0]), key[1])
        assert key in best or not point.proven
        assert point.cost_lower_bound <= min(float(cost) for cost, count in best if count <= key[1])
        assert_schemes_hold(point, layouts[key], options.schemes, finished)
    if finished:
        assert front.status is Status.OPTIMAL
        assert all(point.proven and point.cost_lower_bound == point.cost for point in front.points)
        assert (front.cost_lower_bound, front.sensor_count_lower_bound) == (float(best[0][0]), best[-1][1])


def check_front(rng):
    problem = wide_problem(rng)
    options, finished = wide_options(rng, problem)
    assert_front_holds(nslp.solve(problem, options), brute.valid_layouts(problem), options, finished)


def check_survival(rng):
    problem = replace(wide_problem(rng), survive_failure=True)
    options, finished = wide_options(rng, problem)
    front, survives = nslp.solve(problem, options), brute.survival_test(problem)
    layouts = brute.valid_layouts(problem, survives)
    assert_front_holds(front, layouts, options, finished)
    if layouts:
        assert set(front.critical_links) == brute.critical_links(problem)
        _, scanners, counters = rng.choice(list(brute.layouts(problem)))
        audit = nslp.check(problem, Layout(sorted(scanners), sorted(counters)))
        assert audit.critical_links == front.critical_links
        assert audit.survives_failure == any((scanners, counters) in there for there in layouts.values())


def weights_are_exact(problem):
    """Whether no weight has a digit past the 13th of their total."""
    weights = brute.target_weights(problem)
    unit = Fraction(10) ** (math.floor(math.log10(sum(weights))) + 1 - 13)
    return all(weight % unit == 0 for weight in weights)


def some_sum(rng, problem):
    """Often just what some layout costs, or a millionth less."""
    costs = [cost for cost, _, _ in brute.layouts(problem)]
    cost = rng.choice([rng.choice(costs), max(costs)])
    return float(f"{float(max(0, rng.choice([cost, cost - Fraction(1, 10**6), cost * rng.uniform(0, 2)]))):.15g}")


def check_budget(rng):
    problem = wide_problem(rng)
    options, finished = wide_options(rng, problem)
    budget = some_sum(rng, problem)
    front = nslp.solve_budget(problem, budget, options)
    layouts = brute.affordable_layouts(problem, budget)
    best = list(brute.non_dominated(layouts))
    keys = [key_of(point, layouts) for point in front.points]
    slack = 0 if weights_are_exact(problem) else SHARE_ROUNDING
    assert front.status is Status.OPTIMAL or not finished
    assert front.share_upper_bound >= -float(best[-1][1]) - slack
    for point, key in zip(front.points, keys, strict=True):
        assert point.cost == float(key[0])
        assert abs(point.observed_share + float(key[1])) <= slack
        assert point.share_upper_bound >= max(-float(share) for cost, share in best if cost <= key[0]) - slack
        if not slack:
            assert key in best or not point.proven
            assert_schemes_hold(point, layouts[key], options.schemes, finished)
    if front.status is Status.OPTIMAL:
        assert all(
            any(own <= cost and missed <= share + Fraction(slack) for own, missed in keys) for cost, share in best
        )
        assert slack or keys == best
    if front.reachable_share is not None:
        weights = brute.target_weights(problem)
        reachable = sum(itertools.compress(weights, brute.known(problem, *brute.every_sensor(problem))))
        assert abs(front.reachable_share - float(reachable / sum(weights))) <= slack
        assert bool(front.conflicts) == (reachable < sum(weights))


def check_phases(rng):
    problem = wide_problem(rng)
    options, finished = wide_options(rng, problem)
    whole, count = some_sum(rng, problem), rng.randint(1, 4)
    phases = [float(f"{whole * rng.choice([0, 0.25, 0.5, rng.random()]):.7g}") for _ in range(count)]
    found, sums = nslp.solve_phases(problem, phases, options), list(itertools.accumulate(map(exact, phases)))
    layouts = brute.affordable_layouts(problem, sums[-1])
    keys = {layout: key for key, there in layouts.items() for layout in there}
    slack = 0 if weights_are_exact(problem) else SHARE_ROUNDING
    for phase, money in zip(found.phases, sums, strict=True):
        for scheme, cost, share in (
            (phase.scheme, phase.cost, phase.observed_share),
            (phase.alone_scheme, phase.alone_cost, phase.alone_share),
        ):
            key = keys[as_sets(scheme)]
            assert key[0] <= money
            assert cost == float(key[0])
            assert abs(share + float(key[1])) <= slack
        alone = max(-float(missed) for cost, missed in layouts if cost <= money)
        assert phase.observed_share <= phase.alone_share
        assert phase.alone_share_upper_bound >= alone - slack
        assert phase.alone_share >= alone - slack or not finished
    chosen = [as_sets(phase.scheme) for phase in found.phases]
    assert all(brute.holds(problem, later, earlier) for earlier, later in itertools.pairwise(chosen))
    best, least_cost = brute.best_plan(problem, sums)
    assert found.share_sum_upper_bound >= float(best) - count * slack
    assert found.status is Status.OPTIMAL or not finished
    assert found.status is Status.FEASIBLE or best + sum(keys[layout][1] for layout in chosen) <= count * slack
    assert keys[chosen[-1]][0] == least_cost or slack or not finished


def check_replacement(rng):
    while (first := nslp.greedy(problem := wide_problem(rng, targets=False))).status is Status.INFEASIBLE:
        pass
    options, finished = wide_options(rng, problem)
    rule, given, sizes = rng.choice(list(Rule)), frozenset(first.layout.scanners), rng.randint(0, 3)

    def admit(scanners, _):
        return scanners <= given and (rule is Rule.EXACT or brute.scanned_routes_are_alone(problem, scanners))

    found = nslp.replace(problem, first.layout, options, rule=rule, list_up_to=sizes)
    layouts = brute.valid_layouts(problem, admit)
    assert_front_holds(found.front, layouts, options, finished)
    cheapest = {given - one[0]: float(key[0]) for key in sorted(layouts, reverse=True) for one in layouts[key]}
    for ways in found.ways:
        listed = {frozenset(way.removed): way.cost for way in ways.ways}
        expected = {removed: cost for removed, cost in cheapest.items() if len(removed) == ways.replaced}
        assert listed == expected if ways.complete else not finished and listed.items() <= expected.items()


CHECKS = {
    "front": check_front,
    "budget": check_budget,
    "replacement": check_replacement,
    "survival": check_survival,
    "phases": check_phases,
}


def check(seed):
    """Gives the kind of question that was checked. Some seeds take the paths of large or stubborn problems."""
    rng = random.Random(seed)
    kind = list(CHECKS)[seed % len(CHECKS)]
    as_large = patch("nslp.search.state.workspace._SMALL", 0) if rng.random() < 1 / 8 else nullcontext()
    as_stubborn = patch("nslp.search.cpsat.rank_callback._STUBBORN_ROWS", 0) if seed % 13 == 0 else nullcontext()
    with as_large, as_stubborn, patch.object(logging.getLogger("nslp"), "warning") as warning:
        try:
            CHECKS[kind](rng)
        except InputError as error:
            # Only a price of 1e9 or more beside one with many places can add up to 2^53 units.
            if "too many digits" not in error.reason:
                raise
            return "refused"
    assert all("Compiling" in call.args[0] for call in warning.call_args_list), warning.call_args_list
    return kind


def _report(seed):
    try:
        return check(seed)
    except Exception:
        print(f"Seed {seed} failed.\n{traceback.format_exc()}", file=sys.stderr, flush=True)
        return "FAILED"


def main(count, first=0):
    """Problems that nslp refuses do not count."""
    started, tally = time.monotonic(), Counter()
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        while (left := count - tally.total() + tally["refused"]) > 0:
            seeds = range(first + tally.total(), first + tally.total() + min(left, 2000))
            tally.update(pool.map(_report, seeds, chunksize=20))
            print(f"{time.monotonic() - started:.0f} s: {dict(sorted(tally.items()))}", flush=True)
    return int("FAILED" in tally)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
