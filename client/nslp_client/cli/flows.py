"""`nslp flows`: route, O-D and link flows from what the sensors read."""

import argparse
import math
from collections.abc import Iterator, Mapping
from typing import Any

import nslp
from nslp import Estimate, Flows, GroupTotal, InputError, Layout, Problem, Readings
from nslp._wording import count
from nslp.flows.results import REPEAT_GAP, TRIP_GAP
from nslp.report.files import csv_text, write_file
from nslp_client.cli.arguments import (
    add_id_list_argument,
    add_layout_arguments,
    add_problem_arguments,
    build_layout,
    build_problem,
)
from nslp_client.cli.connection import add_connection_arguments, connect
from nslp_client.cli.inputs import add_input_arguments, dialect, load_dataset, print_notes
from nslp_client.cli.outputs import check_outputs
from nslp_client.cli.terminal import DONE, add_json_argument, id_text, note, number, print_json, print_table, say

_MOST_ROWS = 60
_MOST_RESIDUALS = 10
_MOST_IDS = 30
_READING_COLUMNS = ("plate", "sensor_link", "time", "date", "scanners", "total")


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "flows",
        help="compute route, O-D and link flows from readings",
        description="Compute flows from a layout's readings. The existing sensors in --links are part of the layout.",
    )
    add_input_arguments(parser)
    add_layout_arguments(parser)
    group = parser.add_argument_group("readings", "A total that is left out or empty is missing, not zero.")
    scans = group.add_mutually_exclusive_group()
    scans.add_argument("--plates", metavar="FILE", help="a table of plate, link and time; no plate reaches the server")
    scans.add_argument("--groups", metavar="FILE", help="a table of scanners and total, a row for each scan group")
    group.add_argument("--counts", metavar="FILE", help="a table of link and total, a row for each counter")
    add_id_list_argument(group, "--failed", "the links whose sensor was out of service")
    for flag, default, text in (
        ("--trip-gap", TRIP_GAP, "a plate unread for longer starts a new trip"),
        ("--repeat-gap", REPEAT_GAP, "a plate read again on a link within this time passed once"),
    ):
        group.add_argument(flag, metavar="SECONDS", type=float, default=default, help=f"{text} (default: {default:g})")
    add_problem_arguments(parser, prices=False, targets=False)
    add_connection_arguments(parser)
    add_json_argument(parser)
    parser.add_argument("--csv", metavar="FILE.csv", help="write one row for each route, O-D pair and link")
    parser.set_defaults(run=run, save=None, report=None, geojson=None)


def run(args: argparse.Namespace) -> int:
    if args.plates is None and args.groups is None and args.counts is None:
        raise InputError("readings", "there are none; give --plates or --groups, --counts, or both")
    with connect(args) as client:
        layout, dataset = build_layout(args), load_dataset(_without_reading_columns(args))
        check_outputs(args, dataset.network)
        problem = build_problem(args, dataset, layout)
        readings = _read(args, problem, layout)
        try:
            flows = client.estimate_flows(problem, layout, readings)
        except InputError as error:
            files = {"readings.groups": args.groups or args.plates, "readings.counters": args.counts}
            raise InputError(files.get(error.field.partition("[")[0]) or error.field, error.reason) from None
    print_notes(_gaps(flows))
    try:
        if args.json:
            print_json(flows)
        else:
            _print_flows(flows)
    finally:
        if args.csv is not None:
            write_file(args.csv, _csv(problem, flows))
            note(f"wrote {args.csv}")
    return DONE


def _without_reading_columns(args: argparse.Namespace) -> argparse.Namespace:
    """The route and link tables refuse a --column that none of them has."""
    columns = [column for column in args.column or () if column[0] not in _READING_COLUMNS]
    return argparse.Namespace(**vars(args) | {"column": columns})


def _read(args: argparse.Namespace, problem: Problem, layout: Layout) -> Readings:
    from nslp.formats import read_counter_totals, read_group_totals, read_plate_reads

    how: dict[str, Any] = {"dialect": dialect(args), "on_note": lambda text: print_notes([text])}
    groups: tuple[GroupTotal, ...] = () if args.groups is None else read_group_totals(args.groups, **how)
    counters = () if args.counts is None else read_counter_totals(args.counts, **how)
    if args.plates is not None:
        reads = read_plate_reads(args.plates, **how)
        gaps = {"trip_gap": args.trip_gap, "repeat_gap": args.repeat_gap}
        tally = nslp.tally_plates(problem, layout, reads, failed=args.failed, **gaps)
        if reads and tally.stray_reads == len(reads):
            raise InputError(
                args.plates, "no read is on a link with a working scanner; check its link ids and the layout"
            )
        print_notes(_tallied(tally))
        groups = tally.groups
    return Readings(groups, counters, failed=args.failed)


def _tallied(tally: nslp.Tally) -> Iterator[str]:
    yield f"matched {count(tally.matched_trips, 'trip')} to routes"
    if tally.unmatched_trips:
        trips, reads = count(tally.unmatched_trips, "trip"), count(tally.unmatched_reads, "read")
        yield f"left out {trips} ({reads}) matching no route"
    if tally.repeated_reads:
        yield f"dropped {count(tally.repeated_reads, 'repeated read')}"
    if tally.stray_reads:
        yield f"dropped {count(tally.stray_reads, 'read')} on links with no working scanner"
    if tally.silent_scanners:
        silent = id_text(tally.silent_scanners, _MOST_IDS)
        yield f"scanners with no reads count as zero traffic: {silent}; name any that was out of service in --failed"


def _gaps(flows: Flows) -> Iterator[str]:
    if groups := flows.unmatched_groups:
        trips = _amount(sum(group.total for group in groups))
        first = id_text(groups[0].scanners, _MOST_IDS)
        yield f"left out {count(len(groups), 'group total')} ({trips} in all) matching no route; the first is {first}"
    if flows.missing_group_count:
        yield f"no reading for {count(flows.missing_group_count, 'scan group')}: taken as missing, not as zero"
    if flows.missing_counters:
        missing = id_text(flows.missing_counters, _MOST_IDS)
        yield f"counters with no reading are taken as missing, not as zero: {missing}"


def _print_flows(flows: Flows) -> None:
    if flows.consistent:
        say("The readings are consistent.")
    else:
        norm = _amount(flows.residual_norm)
        say(f"The readings disagree. This is their non-negative least-squares fit, with a residual norm of {norm}.")
        say()
        rows = [
            (
                one.sensor.value,
                id_text(one.links, _MOST_IDS),
                *map(_amount, (one.reading, one.fitted, one.reading - one.fitted)),
            )
            for one in flows.residuals[:_MOST_RESIDUALS]
        ]
        print_table(("Sensor", "Links", "Reading", "Fitted", "Residual"), rows, left=(0, 1))
        if len(flows.residuals) > _MOST_RESIDUALS:
            say(f"These are the largest of {len(flows.residuals):,} residuals; --json lists all.")
    _print_estimates("Route", flows.routes)
    _print_estimates("O-D", flows.od_pairs)
    _print_estimates("Link", flows.links)


def _print_estimates(kind: str, estimates: Mapping[Any, Estimate]) -> None:
    if not estimates:
        return
    known = sum(estimate.value is not None for estimate in estimates.values())
    say()
    say(f"{kind} flows: {known:,} of {len(estimates):,} known.")
    listed = [(name, one) for name, one in estimates.items() if one.low or one.high is not None]
    if len(listed) > _MOST_ROWS:
        listed.sort(key=lambda item: (item[1].value is None, -item[1].low))
    rows = [(name if isinstance(name, str) else ">".join(name), _range(one)) for name, one in listed[:_MOST_ROWS]]
    if rows:
        print_table((kind, "Flow"), rows, left=(0,))
    if len(listed) > _MOST_ROWS:
        say(f"These are the busiest {_MOST_ROWS}, known flows first; --csv and --json list all.")
    elif len(listed) < len(estimates):
        say(f"The readings set no limit on the other {len(estimates) - len(listed):,}.")


def _range(estimate: Estimate) -> str:
    if estimate.value is not None:
        return _amount(estimate.value)
    # Rounded outwards, so that what is shown still holds the flow.
    low = _amount(math.floor(round(estimate.low * 100, 6)) / 100)
    if estimate.high is None:
        text = f"{low} or more"
    else:
        text = f"{low} to {_amount(math.ceil(round(estimate.high * 100, 6)) / 100)}"
    return text if estimate.tight else f"(not tight) {text}"


def _amount(value: float) -> str:
    return number(round(value, 2) + 0.0)


def _csv(problem: Problem, flows: Flows) -> str:
    named = [
        *(("route", route.id, route.origin, route.destination, flows.routes[route.id]) for route in problem.routes),
        *(("od", "", *pair, estimate) for pair, estimate in flows.od_pairs.items()),
        *(("link", link, "", "", estimate) for link, estimate in flows.links.items()),
    ]
    rows = ((kind, name, start, end, one.value, one.low, one.high, one.tight) for kind, name, start, end, one in named)
    return csv_text(("kind", "id", "origin", "destination", "flow", "low", "high", "tight"), rows)
