"""`nslp flows`: route, O-D and link flows from what the sensors read."""

import argparse
from collections.abc import Iterator

from nslp import Flows, Health, InputError, Network, Problem
from nslp._collector import no_collection
from nslp._wording import WARNING, count
from nslp.formats.reading_columns import SYNONYMS
from nslp.report import flows_to_csv, flows_to_geojson, flows_to_html, travel_times_to_csv, unlisted_to_csv
from nslp.report.unlisted import unlisted_paths
from nslp_client.cli.arguments import add_layout_arguments, add_problem_arguments
from nslp_client.cli.connection import add_connection_arguments, connect
from nslp_client.cli.flow_tables import amount, print_flows
from nslp_client.cli.inputs import add_input_arguments, print_notes
from nslp_client.cli.outputs import check_outputs, title_of, write_files
from nslp_client.cli.progress import progress_bar
from nslp_client.cli.readings import add_survey_arguments, read_survey
from nslp_client.cli.setting import load_with_layout
from nslp_client.cli.terminal import DONE, add_json_argument, id_text, print_json

_MOST_IDS = 30


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "flows",
        help="estimate route, O-D and link flows from readings",
        description="Estimate flows, with 90% intervals, from a layout's readings. The existing sensors in --links are "
        "part of the layout.",
    )
    add_input_arguments(parser)
    add_layout_arguments(parser)
    add_survey_arguments(parser)
    add_problem_arguments(parser, prices=False, targets=False)
    add_connection_arguments(parser)
    add_json_argument(parser)
    group = parser.add_argument_group("files to write")
    for flag, metavar, text in (
        ("--report", "FILE.html", "a page with the flows, their map and each sensor's health; it works offline"),
        ("--csv", "FILE.csv", "one row for each route, O-D pair and link, in all and by period"),
        ("--geojson", "FILE.geojson", "the links with their flows and sensors, for QGIS"),
        ("--travel-times", "FILE.csv", "for each route, the median and 85th percentile between its scanners"),
        ("--unlisted", "FILE.csv", "the busiest unlisted routes, as rows for the route file; it needs a network"),
    ):
        group.add_argument(flag, metavar=metavar, help=text)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    with no_collection():
        return _run(args)


def _run(args: argparse.Namespace) -> int:
    if args.plates is None and args.groups is None and args.counts is None:
        raise InputError("readings", "there are none; give --plates or --groups, --counts, or both")
    if args.travel_times is not None and args.plates is None:
        raise InputError("travel_times", "they come from timed reads; give --plates")
    # The name that the header's own advice uses for it.
    args.column = [("sensor_link" if name == "link" else name, header) for name, header in args.column or ()]
    with connect(args) as client, progress_bar() as show:
        show("reading routes", None)
        dataset, problem, layout = load_with_layout(_without_reading_columns(args))
        check_outputs(args, dataset.network)
        if args.unlisted is not None and not dataset.network.roads:
            raise InputError("unlisted", "paths need a network; give its links and their nodes in --links")
        readings = read_survey(args, problem, layout, show)
        show("estimating flows", None)
        try:
            flows = client.estimate_flows(problem, layout, readings)
        except InputError as error:
            files = {"readings.groups": args.groups, "readings.patterns": args.plates, "readings.counters": args.counts}
            raise InputError(files.get(error.field.partition("[")[0]) or error.field, error.reason) from None
    print_notes(_gaps(flows, from_groups=args.groups is not None))
    try:
        if args.json:
            print_json(flows)
        else:
            print_flows(flows, unlisted_paths(problem, flows, dataset.network))
    finally:
        _write(args, problem, flows, dataset.network)
    return DONE


def _without_reading_columns(args: argparse.Namespace) -> argparse.Namespace:
    """The route and link tables refuse a --column that none of them has."""
    return argparse.Namespace(**vars(args) | {"column": [one for one in args.column if one[0] not in SYNONYMS]})


def _write(args: argparse.Namespace, problem: Problem, flows: Flows, network: Network) -> None:
    makers = {
        "report": lambda: flows_to_html(problem, flows, network, title=title_of(args.routes)),
        "csv": lambda: flows_to_csv(problem, flows),
        "geojson": lambda: flows_to_geojson(problem, flows, network),
        "travel_times": lambda: travel_times_to_csv(flows),
        "unlisted": lambda: unlisted_to_csv(problem, flows, network, list_separator=args.list_separator),
    }
    write_files(args, makers)


def _gaps(flows: Flows, *, from_groups: bool) -> Iterator[str]:
    if from_groups and not flows.modelled and (groups := flows.unmatched_groups):
        trips = amount(sum(group.total for group in groups))
        first = id_text(groups[0].scanners, _MOST_IDS)
        yield f"left out {count(len(groups), 'group total')} ({trips} in all) matching no route; the first is {first}"
    if flows.missing_group_count:
        yield f"no reading for {count(flows.missing_group_count, 'scan group')}: taken as missing, not as zero"
    if flows.missing_counters:
        missing = id_text(flows.missing_counters, _MOST_IDS)
        yield f"counters with no reading are taken as missing, not as zero: {missing}"
    for kind, sensors in (("scanners", flows.scanners), ("counters", flows.counters)):
        for health in (Health.SILENT, Health.DEAD, Health.FAILING, Health.SUSPECT):
            if links := [one.link for one in sensors if one.health is health]:
                yield f"{'' if health is Health.SILENT else WARNING}{health} {kind}: {id_text(links, _MOST_IDS)}"
