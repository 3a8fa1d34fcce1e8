"""`nslp report`: files from a result that was saved earlier. It needs no server."""

import argparse
from dataclasses import replace

from nslp import Audit, InputError
from nslp.report import Study, read_study
from nslp.report.consistency import check_fit
from nslp.report.study import named_links, numbered_points
from nslp_client.cli.arguments import add_problem_arguments, flag_of
from nslp_client.cli.inputs import add_input_arguments, load_dataset
from nslp_client.cli.outputs import add_output_arguments, check_outputs, wanted_outputs, write_study
from nslp_client.cli.setting import build_problem
from nslp_client.cli.terminal import DONE, note


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "report",
        help="write a page, CSV or GeoJSON from a saved result",
        description="Write a page, CSV or GeoJSON from a saved result. Plain --json output holds no prices and no "
        "network: for those, give ROUTES and the problem's options again. With a --save file, ROUTES gives a new map.",
    )
    parser.add_argument("result", metavar="RESULT.json", help="a file written by --save, or the output of --json")
    add_input_arguments(parser, required=False)
    add_problem_arguments(parser)
    add_output_arguments(parser)
    parser.add_argument(
        "--point",
        "--phase",
        metavar="N",
        type=int,
        help="put only this point, or a plan up to this phase, in the CSV and the GeoJSON",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if not wanted_outputs(args):
        raise InputError("report", "there is nothing to write; add --report FILE.html, --csv, --geojson or --save")
    if args.point is not None and args.csv is None and args.geojson is None:
        raise InputError("point", "the page and the saved result hold every point; use it with --csv or --geojson")
    study = read_study(args.result)
    numbered_points(study.result, args.point)
    refuse_idle_options(args, study)
    if args.routes is not None:
        study = with_routes(args, study)
    elif study.problem is None:
        note("note: this file holds no prices and no network; give ROUTES after it to have them")
    check_outputs(args, study.network)
    write_study(args, study, args.routes or args.result, args.point)
    return DONE


def refuse_idle_options(args: argparse.Namespace, study: Study) -> None:
    """An option that would be ignored must not seem to have changed the report."""
    idle = argparse.ArgumentParser()
    if args.routes is None:
        add_input_arguments(idle, required=False)
    if args.routes is None or study.problem is not None:
        add_problem_arguments(idle)
    for name, default in vars(idle.parse_args([])).items():
        if getattr(args, name) != default:
            remedy = "give ROUTES too" if study.problem is None or args.routes is None else "solve again to change it"
            raise InputError(flag_of(name), f"it has no effect on this result; drop it, or {remedy}")


def with_routes(args: argparse.Namespace, study: Study) -> Study:
    dataset = load_dataset(args)
    if study.problem is not None:
        if not named_links(study.result) & dataset.network.roads.keys():
            raise InputError(args.routes, "its network has none of the result's links; give its links and nodes")
        return replace(study, network=dataset.network)
    problem = build_problem(args, dataset, study.result.layout if isinstance(study.result, Audit) else None)
    try:
        return replace(study, problem=check_fit(study.result, problem), network=dataset.network)
    except InputError as error:
        raise InputError(f"{args.result} and {args.routes}", error.reason) from None
