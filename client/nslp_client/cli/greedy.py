"""`nslp greedy`: the paper's first level."""

import argparse

from nslp import Status
from nslp._wording import count
from nslp_client.cli.arguments import add_problem_arguments
from nslp_client.cli.connection import add_connection_arguments, connect
from nslp_client.cli.fronts import print_conflicts
from nslp_client.cli.inputs import add_input_arguments, load_dataset
from nslp_client.cli.searching import exit_status
from nslp_client.cli.setting import build_problem
from nslp_client.cli.terminal import add_json_argument, id_text, money, print_json, say


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "greedy",
        help="build the paper's greedy all-scanner layout",
        description="Choose scanners greedily, differentiating first, as Shan et al. (2018) do.",
    )
    add_input_arguments(parser)
    add_problem_arguments(parser, targets=False)
    add_connection_arguments(parser)
    add_json_argument(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    with connect(args) as client:
        result = client.greedy(
            build_problem(args, load_dataset(args), without=("targets", "target_routes", "survive_failure"))
        )
    if args.json:
        print_json(result)
    elif result.status is Status.INFEASIBLE:
        print_conflicts("Scanners alone cannot observe every route.", result.conflicts)
    else:
        say(f"{count(len(result.layout.scanners), 'scanner')}, cost {money(result.cost)}, in the order chosen:")
        say("  scanners  ", id_text(result.layout.scanners))
        if result.layout.counters:
            say("  counters  ", id_text(result.layout.counters), " (already there)")
    return exit_status(result.status)
