"""The arguments that name a survey's files and state what is known of its sensors, and the readings that they make."""

import argparse
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import nslp
from nslp import CounterTotal, InputError, Layout, Period, Problem, Readings, Sensor, Tally
from nslp._wording import count
from nslp.flows.readings import REPEAT_GAP, TRIP_GAP
from nslp_client.cli.arguments import add_id_list_argument
from nslp_client.cli.inputs import dialect, print_notes
from nslp_client.cli.progress import Show

if TYPE_CHECKING:
    from nslp.formats import ReadingOptions

_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def duration(text: str) -> float:
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?(s|m|min|h|d)", text.strip().lower())
    if not found or float(found[1]) * _SECONDS[found[2]] < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a length of time; write it like 15m or 1h")
    return float(found[1]) * _SECONDS[found[2]]


def share(text: str) -> float:
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = -1
    if not 0 <= value <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a share; write it like 0.9 or 90%")
    return value


def _by_link(text: str) -> tuple[str, float]:
    link, _, value = text.rpartition("=")
    return link, share(value)


def add_survey_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("readings", "A total that is left out or empty is missing, not zero.")
    scans = group.add_mutually_exclusive_group()
    scans.add_argument(
        "--plates", metavar="FILE", help="plate, link and time for each read; no plate reaches the server"
    )
    scans.add_argument("--groups", metavar="FILE", help="a table of scanners and total, a row for each scan group")
    group.add_argument(
        "--counts", metavar="FILE", help="link and total, in all or by lane and interval; or SUMO's output"
    )
    group.add_argument("--devices", metavar="FILE", help="the link of each camera or detector, by lane and direction")
    group.add_argument("--period", metavar="LENGTH", type=duration, help="also give flows by period, such as 15m or 1h")
    add_id_list_argument(group, "--failed", "the links whose sensor was out of service")
    for flag, default, text in (
        ("--trip-gap", TRIP_GAP, "a plate unread for longer starts a new trip"),
        ("--repeat-gap", REPEAT_GAP, "a plate read again on a link within this time passed once"),
    ):
        group.add_argument(flag, metavar="SECONDS", type=float, default=default, help=f"{text} (default: {default:g})")
    order = group.add_mutually_exclusive_group()
    order.add_argument("--day-first", action="store_const", const=True, help="03/04/2025 is in April")
    order.add_argument("--month-first", action="store_const", const=False, dest="day_first", help="it is in March")
    units = ("s", "ms", "us", "ns", "min", "h", "days")
    group.add_argument("--time-unit", choices=units, help="of the plate reads' times, if they are numbers")
    for flag, text in (("--no-plate", "the cameras write for an unread plate"), ("--no-count", "marks an outage")):
        group.add_argument(flag, metavar="TEXT", action="append", default=[], help=f"what {text}; may be repeated")

    group = parser.add_argument_group(
        "sensors", "What is not stated is learnt from the readings, or said to be assumed."
    )
    for flag, text in (
        ("--read-rate", "the share of plates read: the scanners' mean, or one scanner's; may be repeated"),
        ("--counter-error", "a standard deviation as a share of the count, of all counters or of one"),
    ):
        group.add_argument(flag, metavar="[LINK=]SHARE", type=_by_link, action="append", default=[], help=text)
    group.add_argument("--misread-rate", metavar="SHARE", type=share, help="the share of reads that give a wrong plate")
    group.add_argument("--tagged-share", metavar="SHARE", type=share, help="the share of vehicles with a tag to read")


def read_survey(args: argparse.Namespace, problem: Problem, layout: Layout, show: Show) -> Readings:
    from nslp.formats import read_counter_periods, read_group_totals

    if args.period is not None and args.groups is not None:
        raise InputError("period", "group totals have no times; give --plates, or leave it out")
    scanners, counters = _sensors(problem, layout)
    if not scanners and not counters:
        raise InputError("layout", "it has no sensors; give --layout FILE.json, or --scanners and --counters")
    options = _options(args)
    how: dict[str, Any] = {"dialect": dialect(args), "on_note": lambda text: print_notes([text])}
    tally, window = None, None
    if args.plates is not None:
        tally, window = _tally(args, problem, layout, show, **how, options=replace(options, links=scanners))
    totals: tuple[CounterTotal, ...] = ()
    periods: tuple[Period, ...] = ()
    if args.counts is not None:
        options = replace(options, links=counters | set(args.failed), time_unit=None)
        totals, periods = read_counter_periods(args.counts, args.period, **how, options=options, window=window)

    rates, errors = dict(args.read_rate), dict(args.counter_error)
    for link in errors.keys() - counters - {""}:
        raise InputError("counter_error", f"link {link!r} has no counter; name a counter of the layout")
    for link in rates.keys() - scanners - {""}:
        raise InputError("read_rate", f"link {link!r} has no scanner; name a scanner of the layout")

    def with_errors(found: Any) -> list[CounterTotal]:
        return [replace(one, error=errors.get(one.link, one.error)) for one in found]

    stated: dict[str, Any] = {
        "read_rate": rates.pop("", None),
        "read_rates": {
            link: rate for link, rate in {**options.devices.read_rates, **rates}.items() if link in scanners
        },
        "counter_error": errors.get(""),
        # Mending has taken away the misreads that the stated rate counts.
        "misread_rate": None if tally and tally.mended and args.misread_rate else args.misread_rate,
        "tagged_share": args.tagged_share,
    }
    by_period = [replace(one, counters=with_errors(one.counters)) for one in periods]
    if tally:
        return tally.readings(with_errors(totals), by_period, **stated)
    groups = () if args.groups is None else read_group_totals(args.groups, **how)
    return Readings(groups, with_errors(totals), failed=args.failed, periods=by_period, **stated)


def _sensors(problem: Problem, layout: Layout) -> tuple[set[str], set[str]]:
    scanners = {*layout.scanners, *(link.id for link in problem.links if link.existing is Sensor.SCANNER)}
    counters = {*layout.counters, *(link.id for link in problem.links if link.existing is Sensor.COUNTER)}
    return scanners, counters - scanners


def _options(args: argparse.Namespace) -> "ReadingOptions":
    from nslp.formats import ReadingOptions, read_devices

    options = ReadingOptions(
        **{name: getattr(args, name) for name in ("day_first", "time_unit", "no_plate", "no_count")}
    )
    # A pipe has already been read to its end.
    tables = [(path, False) for path in args.links or () if os.path.isfile(path.partition("#")[0])]
    for path, required in (*tables, *([(args.devices, True)] if args.devices else ())):
        devices = read_devices(path, dialect=dialect(args), required=required)
        if devices.mounts and not required:
            print_notes([f"{path}: took the links of {count(len(devices.mounts), 'device')} from it for the readings"])
        options = replace(options, devices=options.devices | devices)
    return options


def _tally(
    args: argparse.Namespace, problem: Problem, layout: Layout, show: Show, **how: Any
) -> tuple[Tally, tuple[float, float]]:
    """Also gives the times of the first and last read."""
    from nslp.formats import read_plate_log

    show("reading plates", 0)
    log = read_plate_log(args.plates, **how, on_progress=lambda done: show("reading plates", done))
    show("matching trips", None)
    gaps = {"trip_gap": args.trip_gap, "repeat_gap": args.repeat_gap, "period": args.period}
    tally = nslp.tally_plates(problem, layout, log, failed=args.failed, **gaps)
    if not tally.patterns:
        raise InputError(
            args.plates,
            "no read is on a link with a working scanner; check the layout, or map devices to links in --devices",
        )
    print_notes(_tallied(tally))
    return tally, (float(log.times.min()), float(log.times.max()))


def _tallied(tally: Tally) -> Iterator[str]:
    yield f"matched {count(tally.matched_trips, 'trip')} to routes"
    if tally.unmatched_trips:
        trips, reads = count(tally.unmatched_trips, "trip"), count(tally.unmatched_reads, "read")
        yield f"found {trips} ({reads}) matching no route in full"
    if tally.mended_reads:
        yield f"mended {count(tally.mended_reads, 'misread plate')}"
    if tally.repeated_reads:
        yield f"dropped {count(tally.repeated_reads, 'repeated read')}"
    if tally.stray_reads:
        yield f"dropped {count(tally.stray_reads, 'read')} on links with no working scanner"
    yield from tally.notes
