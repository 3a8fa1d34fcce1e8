"""`nslp check`: the audit of a given layout."""

import argparse

from nslp import Audit, Problem, Sensor, Targets
from nslp._wording import WARNING, count
from nslp.report.remarks import barred_links
from nslp_client.cli.arguments import add_layout_arguments, add_problem_arguments
from nslp_client.cli.connection import add_connection_arguments, connect
from nslp_client.cli.fronts import note_weightless_routes, print_critical_links
from nslp_client.cli.inputs import add_input_arguments, print_notes
from nslp_client.cli.outputs import add_output_arguments, check_outputs, deliver
from nslp_client.cli.setting import load_with_layout
from nslp_client.cli.terminal import DONE, add_json_argument, id_text, percent, print_table, say

_MOST_ROWS = 25
_MOST_IDS = 30
_MOST_LOST = 8


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "check",
        help="audit a layout: what it makes known, and what each failure loses",
        description="Audit a layout. The existing sensors in --links are part of it. With a saved result as "
        "ROUTES and no sensors named, it is that result's layout.",
    )
    add_input_arguments(parser)
    add_layout_arguments(parser)
    add_problem_arguments(parser)
    add_connection_arguments(parser)
    add_json_argument(parser)
    add_output_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    with connect(args) as client:
        dataset, problem, layout = load_with_layout(args)
        check_outputs(args, dataset.network)
        note_weightless_routes(problem)
        audit = client.check(problem, layout)
    if barred := barred_links(problem, layout):
        links = f"{count(len(barred), 'link')}, which the audit counts all the same: {id_text(barred, _MOST_IDS)}"
        print_notes([f"{WARNING}the site rules allow no such sensor on {links}"])
    deliver(args, problem, dataset.network, audit, lambda: _print_audit(audit, problem))
    return DONE


def _print_audit(audit: Audit, problem: Problem) -> None:
    _print_known(audit, problem)
    _print_survival(audit)
    _print_confusions(audit)
    _print_failures(audit)


def _print_known(audit: Audit, problem: Problem) -> None:
    sensors = f"{count(len(audit.layout.scanners), 'scanner')} and {count(len(audit.layout.counters), 'counter')}"
    if audit.observable:
        say(f"Observable: with {sensors}, every route flow is known.")
    else:
        missing = sum(confusion.missing_readings for confusion in audit.confusions)
        say(f"Not observable: with {sensors}, the route flows lack {count(missing, 'independent reading')}.")
    if problem.targets is not Targets.ROUTES or problem.target_routes:
        say(f"{'Every' if audit.targets_observed else 'Not every'} target flow is known.")
    say()
    kinds = {
        "Route": (audit.observed_routes, audit.unobserved_routes),
        "O-D": (_pair_ids(audit.observed_od_pairs), audit.unobserved_od_pairs),
        "Link": (audit.observed_links, audit.unobserved_links),
    }
    rows = [
        (kind, f"{len(known):,} of {len(known) + len(rest):,}", id_text(known, _MOST_IDS) if rest else "all")
        for kind, (known, rest) in kinds.items()
        if known or rest
    ]
    print_table(("Flows", "Known", "Which"), rows, left=(0, 2))
    say()
    say(f"Observed share: {percent(audit.observed_share)}.")
    if growth := audit.error_growth:
        say(f"Error growth: worst {growth.worst:.1f}, median {growth.median:.1f} times one reading's error.")


def _print_survival(audit: Audit) -> None:
    if not audit.targets_observed or audit.survives_failure is None:
        return
    say()
    if audit.survives_failure:
        excused = ", off the critical links" if audit.critical_links else ""
        say(f"It survives a failure: the targets stay known without any one sensor{excused}.")
    else:
        say("It does not survive a failure; `nslp solve --survive-failure` finds layouts that do.")
    if audit.critical_links:
        print_critical_links(audit.critical_links)


def _pair_ids(pairs: tuple[tuple[str, str], ...]) -> tuple[str, ...]:
    return tuple(f"{origin}>{destination}" for origin, destination in pairs)


def _print_confusions(audit: Audit) -> None:
    shared = [confusion for confusion in audit.confusions if len(confusion.routes) > 1]
    if shared:
        say()
        rows = [(f"{one.missing_readings:,}", id_text(one.routes, _MOST_IDS)) for one in shared[:_MOST_ROWS]]
        print_table(("Readings short", "Routes confused with each other"), rows, left=(1,))
        if len(shared) > _MOST_ROWS:
            say(f"These are the largest of {len(shared):,} sets; --json lists all.")
    if unseen := [confusion.routes[0] for confusion in audit.confusions if len(confusion.routes) == 1]:
        say()
        say("Routes that pass no sensor: ", id_text(unseen, _MOST_IDS))


def _print_failures(audit: Audit) -> None:
    needed = sorted(
        (failure for failure in audit.failures if not failure.redundant),
        key=lambda failure: (-failure.lost_share, -failure.lost_route_count, -failure.lost_link_count),
    )
    if needed:
        say()
        say("What is lost if one sensor fails:")
        rows = [
            (
                failure.link,
                failure.sensor.value,
                percent(failure.lost_share),
                *(f"{n:,}" for n in (failure.lost_route_count, failure.lost_od_pair_count, failure.lost_link_count)),
                id_text(failure.lost_routes, _MOST_LOST, total=failure.lost_route_count),
            )
            for failure in needed[:_MOST_ROWS]
        ]
        print_table(("Link", "Sensor", "Share", "Routes", "O-D", "Links", "Busiest routes lost"), rows, left=(0, 1, 6))
        if len(needed) > _MOST_ROWS:
            say(f"These are the worst of {len(needed):,}; --json and --csv list all.")
    if not audit.failures:
        return
    say()
    if len(needed) == len(audit.failures):
        say("No sensor is redundant.")
        return
    say("Redundant, each on its own; take away one and check again:")
    for sensor in Sensor:
        if links := [failure.link for failure in audit.failures if failure.redundant and failure.sensor is sensor]:
            say(f"  {sensor}s  ", id_text(links, _MOST_IDS))
