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
    for seed in range(12):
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


def test_case_and_spacing_do_not_make_a_new_plate():
    assert totals(tally(("AB12 CDE", "1", 0), ("ab-12-cde", "2", 60))) == {"1 2": 1}
    assert totals(tally(("1-12", "1", 0), ("11-2", "2", 60))) == {"1": 1}


@pytest.mark.parametrize(
    ("second", "time", "mended"), [("AB12CDF", 60, 1), ("AB2CDE", 60, 1), ("AB12CFF", 60, 0), ("AB12CDF", -60, 0)]
)
def test_a_plate_one_character_off_is_mended_where_it_fits_the_trip(second, time, mended):
    found = tally(("AB12CDE", "1", 0), (second, "2", time))
    assert (found.mended_reads, totals(found)) == (mended, {"1 2": 1} if mended else {"1": 1})


@pytest.mark.parametrize(("vehicles", "headway"), [(3, 10), (30, 10), (300, 10), (300, 5000)])
def test_serial_numbers_are_not_mended(vehicles, headway):
    reads = [(f"VEH{n:04}", "12"[n % 2], n // 2 * headway + 60 * (n % 2)) for n in range(vehicles)]
    assert totals(tally(*reads)) == {"1": (vehicles + 1) // 2}


def test_reads_against_the_routes_order_are_two_trips_unless_they_share_a_moment():
    found = tally(("A", "2", 0), ("A", "1", 600), ("B", "2", 0), ("B", "1", 0))
    assert ({one.scanners: one.total for one in found.patterns}, found.split_trips) == (
        {("2",): 1, ("1",): 1, ("1", "2"): 1},
        1,
    )
    assert "'2' then '1'" in found.notes[0]


def test_routes_whose_links_are_in_no_order_keep_their_trips():
    problem = Problem([Route(f"r{n}", [f"a{n}", f"b{n}"]) for n in range(8)])
    reads = [PlateRead(f"P{n}", link, time) for n in range(8) for link, time in ((f"b{n}", 0), (f"a{n}", 60))]
    found = nslp.tally_plates(problem, Layout(sorted(read.link for read in reads)), reads)
    assert (found.matched_trips, "travel order" in found.notes[0]) == (8, True)


def test_a_plate_that_is_read_implausibly_often_is_dropped_with_a_warning():
    found = tally(*((f"P{n}", "1", 60 * n) for n in range(40)), *(("ZZZ", "2", 60 * n) for n in range(40)))
    assert (found.patterns, found.notes[0][:24]) == ((GroupTotal(["1"], 40),), "warning: dropped 1 plate")


def test_a_vehicle_that_lingers_where_no_route_passes_twice_is_read_once():
    found = tally(("A", "1", 0), ("A", "2", 60), ("A", "2", 300))
    assert (totals(found), found.repeated_reads) == ({"1 2": 1}, 1)


@pytest.mark.parametrize(("quickest", "gap", "warned"), [(1500, 1800, True), (1500, 3600, False), (1900, 1800, False)])
def test_a_queue_that_outlasts_the_trip_gap_earns_a_warning(quickest, gap, warned):
    reads = [read for n in range(30) for read in ((f"P{n}", "1", n), (f"P{n}", "2", quickest + 21 * n))]
    notes = tally(*reads, trip_gap=gap).notes
    assert ["cut 14 or more trips" in note and "'1' then '2'" in note for note in notes] == [True] * warned
