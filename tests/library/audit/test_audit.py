import itertools
import random
from collections import defaultdict

import pytest

import nslp
from nslp import InputError, Layout, Link, Problem, Route
from nslp.audit import check as audit_module
from tests import brute
from tests.traffic import flow_rows, knotted_problem, random_layout


def known_flows(problem, scanners, counters):
    """The known routes, O-D pairs and links."""
    pivots = brute.span(brute.readings(problem, scanners, counters))
    return [{name for name, row in rows.items() if not brute.reduce(row, pivots)} for rows in flow_rows(problem)]


def share(problem, scanners, counters):
    rows = brute.target_rows(problem)
    weights = [sum((problem.routes[route].flow or 0) * n for route, n in row.items()) for row in rows]
    weights = weights if any(weights) else [1] * len(rows)
    return sum(itertools.compress(weights, brute.known(problem, scanners, counters))) / sum(weights)


def assert_equals_brute_force(problem, layout):
    audit = nslp.check(problem, layout)
    scanners, counters = set(audit.layout.scanners), set(audit.layout.counters)
    known = known_flows(problem, scanners, counters)
    assert [set(audit.observed_routes), set(audit.observed_od_pairs), set(audit.observed_links)] == known
    unknown = [set(audit.unobserved_routes), set(audit.unobserved_od_pairs), set(audit.unobserved_links)]
    assert unknown == [set(rows) - names for rows, names in zip(flow_rows(problem), known, strict=True)]
    assert audit.observable == (not unknown[0])
    assert audit.targets_observed == all(brute.known(problem, scanners, counters))
    assert audit.observed_share == pytest.approx(share(problem, scanners, counters))
    assert (audit.error_growth is not None) == any(brute.known(problem, scanners, counters))

    assert {(f.link, f.sensor) for f in audit.failures} == {(link, "scanner") for link in scanners} | {
        (link, "counter") for link in counters
    }
    for failure in audit.failures:
        rest = scanners - {failure.link}, counters - {failure.link}
        lost = [before - after for before, after in zip(known, known_flows(problem, *rest), strict=True)]
        assert [set(failure.lost_routes), set(failure.lost_od_pairs), set(failure.lost_links)] == lost
        assert [failure.lost_route_count, failure.lost_od_pair_count, failure.lost_link_count] == list(map(len, lost))
        assert failure.redundant == (not any(lost))
        assert failure.lost_share == pytest.approx(audit.observed_share - share(problem, *rest), abs=1e-9)


@pytest.mark.parametrize("targets", ["routes", "od", "links"])
@pytest.mark.parametrize("scan_order", [False, True])
def test_audits_equal_brute_force(targets, scan_order):
    for seed in range(45):
        seed += 1000 * len(targets)
        problem = brute.random_problem(seed, links=6 + seed % 9, routes=14, targets=targets, scan_order=scan_order)
        assert_equals_brute_force(problem, random_layout(problem, seed))


def test_audits_stay_exact_when_subtraction_needs_huge_numbers():
    problem = knotted_problem(routes=18, links=19)
    links = brute.used_links(problem)
    for counters in (links, links[:17]):
        assert_equals_brute_force(problem, Layout(counters=counters))
    assert_equals_brute_force(problem, Layout(links[:1], links[1:4]))


def test_confusions_join_the_routes_of_every_smallest_blind_flow():
    for seed in range(80):
        problem = brute.random_problem(seed, links=7, routes=6)
        audit = nslp.check(problem, random_layout(problem, seed))
        rows = brute.readings(problem, audit.layout.scanners, audit.layout.counters)

        def blind_count(routes, rows=rows):
            return len(routes) - len(brute.span([{r: n for r, n in row.items() if r in routes} for row in rows]))

        smallest, parts = [], []
        for size in range(1, len(problem.routes) + 1):
            for routes in map(set, itertools.combinations(range(len(problem.routes)), size)):
                if not any(other <= routes for other in smallest) and blind_count(routes):
                    smallest.append(routes)
                    joined = routes.union(*(part for part in parts if part & routes))
                    parts = [joined, *(part for part in parts if not part & routes)]
        parts.sort(key=lambda part: (-len(part), min(part)))
        assert [(c.routes, c.missing_readings) for c in audit.confusions] == [
            (tuple(problem.routes[route].id for route in sorted(part)), blind_count(part)) for part in parts
        ]

        groups = defaultdict(list)
        for route in problem.routes:
            if seen := [link for link in route.links if link in audit.layout.scanners]:
                groups[tuple(seen if problem.scan_order else sorted(seen))].append(route.id)
        assert {group.scanners: list(group.routes) for group in audit.unsplit_groups} == {
            seen: routes for seen, routes in groups.items() if set(routes) & set(audit.unobserved_routes)
        }


def test_chosen_routes_set_the_share_but_not_observability():
    routes = [Route("a", ["1"], flow=1), Route("b", ["2"], flow=3), Route("c", ["3"], flow=50)]
    audit = nslp.check(Problem(routes, target_routes=["b", "a"]), Layout(["1"], ["2"]))
    assert (audit.observable, audit.targets_observed, audit.observed_share) == (False, True, 1)
    assert [failure.lost_share for failure in audit.failures] == [0.25, 0.75]


def test_existing_sensors_are_part_of_the_layout():
    links = [Link("1", existing="scanner"), Link("2", existing="counter"), Link("3", existing="counter")]
    problem = Problem([Route("a", ["1", "2", "3"])], links)
    assert nslp.check(problem, Layout(["3"])).layout == Layout(["1", "3"], ["2"])
    with pytest.raises(InputError, match=r"layout.counters\[0\]: link '1' has an existing scanner"):
        nslp.check(problem, Layout(counters=["1"]))
    with pytest.raises(InputError, match=r"layout.scanners\[0\]: .* '9'"):
        nslp.check(problem, Layout(["9"]))


def test_a_long_list_of_losses_keeps_the_busiest_and_the_full_count(monkeypatch):
    monkeypatch.setattr(audit_module, "_MOST_NAMED", 2 * 3 * 10)
    flows = random.Random(0).sample(range(100), 10)
    routes = [Route(f"r{n}", [str(n), str(n + 1)], flow=flow) for n, flow in enumerate(flows)]
    first = nslp.check(Problem(routes), Layout(counters=[str(n) for n in range(10)])).failures[0]
    assert first.lost_route_count == 10
    assert first.lost_routes == tuple(route.id for route in sorted(routes, key=lambda route: -route.flow)[:2])
