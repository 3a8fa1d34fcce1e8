"""Estimated flows on the terminal. What needs attention comes last, where it is seen."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from nslp import CounterHealth, Estimate, Flows, Health, Route, ScannerHealth
from nslp._wording import count
from nslp.report.flows import period_name
from nslp_client.cli.terminal import id_text, number, percent, print_table, say

# A table of up to the first many rows is shown whole. A longer one is cut to the second.
_WHOLE_ROWS, _SOME_ROWS = 60, 15
_FEW_ROWS = 10
_MOST_IDS = 30
_WIDTH = 80


def print_flows(flows: Flows, paths: Sequence[Route | None]) -> None:
    """`paths` are those of the unlisted routes."""
    _print_headline(flows)
    for kind, estimates in (("Route", flows.routes), ("O-D", flows.od_pairs), ("Link", flows.links)):
        _print_estimates(kind, estimates, ranges=not flows.modelled)
    _print_periods(flows)
    _print_travel_times(flows)
    _print_unlisted(flows, paths)
    _print_residuals(flows)
    _print_sensors(flows)
    if flows.assumptions:
        say()
        say("Assumed:")
        for text in flows.assumptions:
            for line in textwrap.wrap(text, _WIDTH, initial_indent="- ", subsequent_indent="  "):
                say(line)


def _print_headline(flows: Flows) -> None:
    if flows.modelled:
        say("Likely flows, allowing for missed plates and counting errors.")
    elif flows.residuals:
        norm = amount(flows.residual_norm)
        say(f"The readings disagree. This is their non-negative least-squares fit, with a residual norm of {norm}.")
    elif flows.consistent and not flows.unmatched_groups:
        say("Likely flows, with the readings taken as they stand. The readings are consistent.")
    else:
        say("Likely flows, from the readings that fit the routes, taken as they stand.")


def _print_estimates(kind: str, estimates: Mapping[Any, Estimate], *, ranges: bool) -> None:
    if not estimates:
        return
    known = sum(estimate.value is not None for estimate in estimates.values())
    say()
    say(f"{kind} flows: {known:,} of {len(estimates):,} known.")
    listed = list(estimates.items())
    if len(listed) > _WHOLE_ROWS:
        listed = sorted(listed, key=lambda item: -item[1].likely)[:_SOME_ROWS]
    header = (
        kind,
        "Likely",
        "90% interval",
        *(("Open, within" if ranges else "Open",) if known < len(estimates) else ()),
    )
    rows = [
        (
            name if isinstance(name, str) else ">".join(name),
            _likely(one, ranges),
            _interval(one),
            _openness(one, ranges),
        )
        for name, one in listed
    ]
    print_table(header, [row[: len(header)] for row in rows], left=(0,))
    if len(listed) < len(estimates):
        say(f"These are the busiest {len(listed)}; --csv, --report and --json list all.")


def _likely(estimate: Estimate, exact: bool) -> str:
    return amount(estimate.likely) if exact and estimate.value is not None else _trips(estimate.likely)


def _interval(estimate: Estimate) -> str:
    return f"{_trips(estimate.likely_low)} to {_trips(estimate.likely_high)}"


def _openness(estimate: Estimate, ranges: bool) -> str:
    if estimate.value is not None or not ranges:
        return "" if estimate.value is not None else "open"
    # Rounded outwards, so that what is shown still holds the flow.
    low = amount(math.floor(round(estimate.low * 100, 6)) / 100)
    if estimate.high is None:
        text = f"{low} or more"
    else:
        text = f"{low} to {amount(math.ceil(round(estimate.high * 100, 6)) / 100)}"
    return text if estimate.tight else f"(not tight) {text}"


def amount(value: float) -> str:
    return number(round(value, 2) + 0.0)


def _trips(value: float) -> str:
    return number(round(value, 1 if value < 10 else 0) + 0.0)


def _print_periods(flows: Flows) -> None:
    if not flows.periods:
        return
    say()
    say("By period of departure; --csv, --report and --json have every flow.")
    rows = []
    for period in flows.periods[:_WHOLE_ROWS]:
        name, busiest = max(period.routes.items(), key=lambda item: item[1].likely)
        total = sum(one.likely for one in period.routes.values())
        rows.append((period_name(period.start), _trips(total), name, _trips(busiest.likely), _interval(busiest)))
    print_table(("From", "Trips", "Busiest route", "Likely", "90% interval"), rows, left=(0, 2))
    if len(rows) < len(flows.periods):
        say(f"These are the first {len(rows)} of {len(flows.periods):,}.")


def _print_travel_times(flows: Flows) -> None:
    if not flows.travel_times:
        return
    say()
    say("Travel times between scanners, in seconds:")
    busiest = sorted(flows.travel_times, key=lambda one: -flows.routes[one.route].likely)[:_FEW_ROWS]
    rows = [
        (one.route, one.from_link, one.to_link, f"{one.trips:,}", _trips(one.median), _trips(one.p85))
        for one in busiest
    ]
    print_table(("Route", "From", "To", "Trips", "Median", "85th percentile"), rows, left=(0, 1, 2))
    if len(rows) < len(flows.travel_times):
        say(f"These are of the busiest routes; --travel-times FILE.csv lists all {len(flows.travel_times):,}.")


def _print_unlisted(flows: Flows, paths: Sequence[Route | None]) -> None:
    if not flows.unlisted_routes:
        return
    say()
    share = percent(flows.unlisted_share) if flows.unlisted_share >= 0.001 else "Under 0.1%"
    say(f"{share} of the trips were on routes that are not listed. The busiest:")
    rows = [(_trips(one.trips), id_text(one.scanners, _MOST_IDS)) for one in flows.unlisted_routes[:_FEW_ROWS]]
    print_table(("Trips", "Scanners passed"), rows, left=(1,))
    if found := sum(path is not None for path in paths):
        say(f"--unlisted FILE.csv writes a path for {found:,} of them, to add to the route file.")
    else:
        say("With a network in --links that joins their scanners, --unlisted FILE.csv writes their paths.")


def _print_residuals(flows: Flows) -> None:
    if flows.modelled or not flows.residuals:
        return
    say()
    rows = [
        (
            one.sensor.value,
            id_text(one.links, _MOST_IDS),
            *map(amount, (one.reading, one.fitted, one.reading - one.fitted)),
        )
        for one in flows.residuals[:_FEW_ROWS]
    ]
    print_table(("Sensor", "Links", "Reading", "Fitted", "Residual"), rows, left=(0, 1))
    if len(flows.residuals) > _FEW_ROWS:
        say(f"These are the largest of {len(flows.residuals):,} residuals; --json lists all.")


def _print_sensors(flows: Flows) -> None:
    sensors: list[ScannerHealth | CounterHealth] = [*flows.scanners, *flows.counters]
    unwell = [one for one in sensors if one.health is not Health.WORKING]
    say()
    say(f"Sensors: {len(sensors) - len(unwell):,} of {len(sensors):,} working.")
    rates = [one.read_rate for one in flows.scanners if one.reads]
    if rates and flows.modelled:
        spread = f"from {percent(min(rates))} to {percent(max(rates))}"
        say(f"Plates read: {percent(median(rates))} at the median of {count(len(rates), 'scanner')}, {spread}.")
    if flows.tagged_share < 1:
        say(f"That is of the {percent(flows.tagged_share)} of vehicles that the scanners can read at all.")
    if unwell:
        unwell.sort(key=lambda one: one.health in (Health.SILENT, Health.MISSING, Health.FAILED))
        print_table(
            ("Link", "Sensor", "Health", "Why"), map(_finding, unwell[:_WHOLE_ROWS]), left=(0, 1, 2, 3), prose=(3,)
        )
    if len(unwell) > _WHOLE_ROWS:
        say(f"These are the first of {len(unwell):,}; --report and --json list all.")


def _finding(sensor: ScannerHealth | CounterHealth) -> tuple[str, ...]:
    why = {
        Health.FAILED: "named in --failed",
        Health.MISSING: "no reading was given",
        Health.SILENT: "read nothing, but there may have been no traffic",
        Health.DEAD: "read nothing, though there must have been traffic",
    }.get(sensor.health)
    if isinstance(sensor, ScannerHealth):
        return sensor.link, "scanner", sensor.health, why or f"read {percent(sensor.read_rate)} of plates"
    counted = f"counted {amount(sensor.count or 0)}, where the others give {_trips(sensor.expected)}"
    return sensor.link, "counter", sensor.health, why or counted
