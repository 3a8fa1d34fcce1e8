"""`nslp budget`: the front of cost against the share of traffic that is known."""

import argparse

from nslp_client.cli.arguments import price
from nslp_client.cli.searching import add_common_arguments, run_search


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "budget",
        help="find how much traffic each sum up to a budget makes known",
        description="Find the front of cost against observed share. Ctrl-C prints the best front so far.",
    )
    parser.add_argument("--budget", metavar="SUM", type=price, required=True, help="the most new spending")
    add_common_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    return run_search(args, "solve_budget", budget=args.budget)
