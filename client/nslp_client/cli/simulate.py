"""`nslp simulate`: the expected error of the flows at points along a saved front or budget."""

import argparse
from dataclasses import fields, replace

from nslp import Audit, Conditions, InputError, Layout, Problem, Simulation
from nslp._wording import WARNING, count
from nslp.flows.trials import MAX_LAYOUTS
from nslp.report import Study, read_study, simulation_to_html
from nslp.report.files import csv_text
from nslp.report.study import numbered_points
from nslp_client.cli.arguments import add_problem_arguments
from nslp_client.cli.connection import add_connection_arguments, connect
from nslp_client.cli.inputs import add_input_arguments, print_notes, saved_dataset
from nslp_client.cli.outputs import check_outputs, title_of, write_files
from nslp_client.cli.progress import progress_bar
from nslp_client.cli.readings import share
from nslp_client.cli.report import refuse_idle_options, with_routes
from nslp_client.cli.setting import build_problem
from nslp_client.cli.terminal import DONE, add_json_argument, money, percent, print_json, print_table, say

_POINTS = 8
# As when the routes' flows are shares. A survey with no trips has no error to measure.
_FEW_TRIPS = 20


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "simulate",
        help="predict how accurate the flows will be, along a saved front or budget",
        description="Run seeded surveys through the flow estimator, and give the expected route and O-D error at "
        "points of a saved result. Plain --json output holds no routes: for that, give ROUTES again.",
    )
    parser.add_argument("result", metavar="SAVED.json", help="a file written by --save of solve, budget or check")
    add_input_arguments(parser, required=False)
    add_problem_arguments(parser)
    points = parser.add_mutually_exclusive_group()
    text = "this point or phase only; may be repeated"
    points.add_argument("--point", "--phase", metavar="N", type=int, action="append", help=text)
    points.add_argument(
        "--points",
        metavar="N",
        type=int,
        default=_POINTS,
        help="how many, evenly spread in cost (default: %(default)s)",
    )
    group = parser.add_argument_group("conditions", "The estimator is told none of these.")
    for name, metavar, kind, text in (
        ("read_rate", "SHARE", share, "the scanners' mean share of plates read"),
        ("misread_rate", "SHARE", share, "the share of reads with one wrong character"),
        ("counter_error", "SHARE", share, "one standard deviation, as a share of the count"),
        ("failed_share", "SHARE", share, "the share of sensors that report nothing"),
        ("forecast_error", "SHARE", share, "how far true flows stray, by O-D pair and again by route"),
        ("scale", "X", float, "the survey sees this many times the routes' flows"),
        ("seed", "N", int, "seeds the surveys"),
    ):
        flag, default = f"--{name.replace('_', '-')}", getattr(Conditions, name)
        group.add_argument(flag, metavar=metavar, type=kind, default=default, help=f"{text} (default: {default:g})")
    group.add_argument("--surveys", metavar="N", type=int, help="at each point (default: 4; up to 16 for few routes)")
    group.add_argument("--hashed", action="store_true", help="plates are hashed, so misreads cannot be mended")
    add_connection_arguments(parser)
    add_json_argument(parser)
    parser.add_argument("--report", metavar="FILE.html", help="write a page that draws cost against expected error")
    parser.add_argument("--csv", metavar="FILE.csv", help="write one row for each point")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    conditions = Conditions(**{field.name: getattr(args, field.name) for field in fields(Conditions)})
    with connect(args) as client, progress_bar() as show:
        study = read_study(args.result)
        if args.routes is None and study.problem is not None:
            dataset = saved_dataset(args, args.result, study)
            study = replace(study, problem=build_problem(args, dataset), network=dataset.network)
        else:
            refuse_idle_options(args, study)
            study = study if args.routes is None else with_routes(args, study)
        if study.problem is None:
            raise InputError(args.result, "it holds no routes; give ROUTES after it, or a file written by --save")
        _check_traffic(args.routes or args.result, study.problem, conditions)
        check_outputs(args, study.network)
        chosen, parts = _chosen(args, study), []
        # Every call meets the same traffic, so the points can be asked for one at a time.
        for done, (number, layout) in enumerate(chosen.items()):
            show(f"simulating point {number}", done / len(chosen))
            parts.append(client.simulate(study.problem, [layout], conditions))
    points = (replace(part.points[0], point=number) for number, part in zip(chosen, parts, strict=True))
    simulation = replace(parts[0], points=tuple(points))
    try:
        if args.json:
            print_json(simulation)
        else:
            _print(simulation)
    finally:
        title = title_of(args.routes or args.result)
        makers = {"report": lambda: simulation_to_html(study, simulation, title=title), "csv": lambda: _csv(simulation)}
        write_files(args, makers)
    return DONE


def _check_traffic(source: str, problem: Problem, conditions: Conditions) -> None:
    trips = conditions.scale * sum(route.flow or 0 for route in problem.routes)
    if not trips:
        raise InputError(
            source, "no route has a flow, and errors depend on the traffic; give the route file rough ones"
        )
    if trips < _FEW_TRIPS:
        print_notes(
            [f"{WARNING}a survey's traffic is only {trips:.2g}, so the errors say little; raise it with --scale"]
        )


def _chosen(args: argparse.Namespace, study: Study) -> dict[int, Layout]:
    """The first scheme of each point, by the point's number."""
    if isinstance(study.result, Audit) and args.point in (None, [1]):
        return {1: study.result.layout}
    if args.point:
        points = dict(numbered_points(study.result, number)[0] for number in args.point)
    else:
        if not 1 <= args.points <= MAX_LAYOUTS:
            raise InputError("points", f"{args.points} is out of range; give from 1 to {MAX_LAYOUTS}")
        left, points = dict(numbered_points(study.result)), {}
        if not left:
            raise InputError(args.result, "the result holds no layout; name one that does")
        least, most = left[1].cost, left[len(left)].cost
        for step in range(min(args.points, len(left))):
            aim = most - (most - least) * step / max(min(args.points, len(left) + step) - 1, 1)
            nearest = min(left, key=lambda number: abs(left[number].cost - aim))
            points[nearest] = left.pop(nearest)
    return {number: Layout(one.schemes[0].scanners, one.schemes[0].counters) for number, one in sorted(points.items())}


def _print(simulation: Simulation) -> None:
    given = simulation.conditions
    failed = f", {percent(given.failed_share)} of sensors failed" if given.failed_share else ""
    say(f"Expected errors, from {count(given.surveys or 0, 'survey')} at each point.")
    say(
        f"Plates read {percent(given.read_rate)}, misread {percent(given.misread_rate)}, "
        f"counter error {percent(given.counter_error)}{failed}."
    )
    say()

    def shown(error: float | None) -> str:
        return "" if error is None else f"{error:.1%}"

    rows = [("no sensors", "", shown(simulation.no_sensor_route_error), shown(simulation.no_sensor_od_error), "")]
    rows += [
        (f"{one.point}", money(one.cost), shown(one.route_error), shown(one.od_error), shown(one.worst_route_error))
        for one in simulation.points
    ]
    print_table(("Point", "Cost", "Route error", "O-D error", "Worst survey"), rows)
    say()
    say("An error is the sum of the differences from the true flows, as a share of all traffic.")
    if any(one.route_error > simulation.no_sensor_route_error for one in simulation.points):
        say("Few sensors can do worse than none, since they must also find the scale that the forecast has right.")


def _csv(simulation: Simulation) -> str:
    blind = (None, 0, simulation.no_sensor_route_error, simulation.no_sensor_od_error, None)
    return csv_text(list(vars(simulation.points[0])), [blind, *(list(vars(one).values()) for one in simulation.points)])
