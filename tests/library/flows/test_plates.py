import random
import traceback

import pytest

import nslp
from nslp import GroupTotal, InputError, Layout, Link, Options, PlateRead, Problem, Readings, Route
from nslp.formats import example
from tests import brute
from tests.traffic import exact_readings, flow_rows, plate_reads, random_layout, total

PROBLEM = Problem([Route("short", ["1", "x"]), Route("long", ["1", "2"]), Route("loop", ["1", "x", "1"])])
LAYOUT = Layout(["1", "2"], ["x"])


def tally(*reads, **settings):
    return nslp.tally_plates(PROBLEM, LAYOUT, [PlateRead(*read) for read in reads], **settings)


def totals(found):
    return {" ".join(group.scanners): group.total for group in found.groups if group.total}


def round_trip(problem, layout, seed):
    """The true flows, and those recovered from simulated plate reads and counts."""
    rng = random.Random(seed)
    truth = [rng.choice([0, rng.randint(1, 12), rng.randint(1, 12)]) for _ in problem.routes]
    found = nslp.tally_plates(problem, layout, plate_reads(problem, layout, truth, seed))
    assert (found.unmatched_trips, found.stray_reads) == (0, 0)
    flows = nslp.estimate_flows(
        problem, layout, Readings(found.groups, exact_readings(problem, layout, truth).counters)
    )
    assert flows.consistent
    assert (flows.missing_group_count, flows.missing_counters) == (0, ())
    return truth, flows


@pytest.mark.parametrize("targets", ["routes", "od", "links"])
def test_a_solved_layout_recovers_its_targets_exactly(targets):
    problems = [brute.random_problem(seed, targets=targets, scan_order=seed % 2 == 1) for seed in range(12)]
    problems.append(Problem(example("nguyen-dupuis").routes, targets=targets))
    trips = 0
    for seed, problem in enumerate(problems):
        for point in nslp.solve(problem, Options(schemes=1, time_limit=0.5, cores=1)).points:
            truth, flows = round_trip(problem, point.schemes[0], seed)
            kind = ["routes", "od", "links"].index(targets)
            recovered = {name: one.value for name, one in (flows.routes, flows.od_pairs, flows.links)[kind].items()}
            assert recovered == {name: total(row, truth) for name, row in flow_rows(problem)[kind].items()}
            trips += 1
    assert trips >= 10


def test_any_layout_recovers_just_the_flows_that_its_audit_calls_known():
    for seed in range(25):
        problem = brute.random_problem(seed, links=8, routes=10)
        layout = random_layout(problem, seed)
        truth, flows = round_trip(problem, layout, seed)
        known = nslp.check(problem, layout).observed_routes
        assert [one.value for one in flows.routes.values()] == [
            flow if route.id in known else None for route, flow in zip(problem.routes, truth, strict=True)
        ]


def test_a_long_silence_starts_a_new_trip():
    reads = ("A", "1", 0), ("A", "1", 1800), ("A", "1", 3601), ("A", "2", 3700)
    assert totals(tally(*reads)) == {"1 1": 1, "1 2": 1}
    assert totals(tally(*reads, trip_gap=600)) == {"1": 2, "1 2": 1}


def test_a_queueing_vehicle_passes_once_and_a_looping_one_twice():
    found = tally(("A", "1", 0), ("A", "1", 4), ("A", "1", 8), ("A", "1", 8), ("B", "1", 0), ("B", "1", 40))
    assert (totals(found), found.repeated_reads) == ({"1": 1, "1 1": 1}, 3)


def test_reads_that_fit_nowhere_are_counted():
    found = tally(("A", "2", 0), ("A", "2", 60), ("B", "x", 0), ("B", "elsewhere", 9), ("B", "1", 30))
    assert totals(found) == {"1": 1}
    assert (found.matched_trips, found.unmatched_trips, found.unmatched_reads, found.stray_reads) == (1, 1, 2, 2)


def test_a_silent_scanner_is_named_and_a_failed_one_is_left_out():
    silent = tally(("A", "1", 0))
    assert silent.silent_scanners == ("2",)
    assert GroupTotal(["1", "2"], 0) in silent.groups
    failed = tally(("A", "1", 0), ("A", "2", 50), failed=["2"])
    assert failed.groups == (GroupTotal(["1"], 1), GroupTotal(["1", "1"], 0))
    assert (failed.silent_scanners, failed.stray_reads) == ((), 1)


def test_existing_scanners_read_plates_too():
    problem = Problem(PROBLEM.routes, [Link("2", existing="scanner")])
    assert nslp.tally_plates(problem, Layout(), [PlateRead("A", "2", 0)]).groups == (GroupTotal(["2"], 1),)


def test_no_plate_shows_in_a_result_or_an_error():
    plate = "SECRET"
    assert plate not in repr([PlateRead(plate, "1", 0), tally((plate, "1", 0), ("1", plate, 0))])
    for mistake in (
        lambda: PlateRead("1", "1", plate),
        lambda: PlateRead([plate], "1", 0),
        lambda: PlateRead(plate, "1", float("nan")),
        lambda: nslp.tally_plates(PROBLEM, LAYOUT, [(plate, "1", 0)]),
        lambda: nslp.tally_plates(PROBLEM, LAYOUT, plate),
        lambda: tally((plate, "1", 0), trip_gap=5),
    ):
        with pytest.raises(InputError) as caught:
            mistake()
        assert plate not in "".join(traceback.format_exception(caught.value))
