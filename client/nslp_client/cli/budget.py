"""`nslp budget`: the front of cost against the share of traffic that is known, or a plan in phases."""

import argparse
import re

from nslp import InputError
from nslp_client.cli.arguments import price
from nslp_client.cli.fronts import note_weightless_routes
from nslp_client.cli.outputs import deliver
from nslp_client.cli.phases import print_phases
from nslp_client.cli.searching import add_common_arguments, early_answer, prepared, progress, run_search
from nslp_client.cli.terminal import DONE

_NOT_TAKEN = ("survive_failure",)


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "budget",
        help="find how much traffic each sum up to a budget makes known, or plan it in phases",
        description="Find the front of cost against observed share, or with --phases a plan in which nothing bought "
        "is removed. Ctrl-C prints the best so far.",
    )
    money = parser.add_mutually_exclusive_group()
    money.add_argument("--budget", metavar="SUM", type=price, help="the most new spending")
    text = "or the new money of each phase; what is not spent carries over"
    money.add_argument("--phases", metavar="A,B,C", type=_sums, help=text)
    add_common_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if args.phases is not None:
        return _plan(args)
    if args.budget is None:
        raise InputError("--budget", "it is missing; give --budget SUM, or --phases A,B,C")
    return run_search(args, "solve_budget", without=_NOT_TAKEN, budget=args.budget)


def _plan(args: argparse.Namespace) -> int:
    with prepared(args, without=_NOT_TAKEN) as (client, dataset, problem, options):
        note_weightless_routes(problem)
        with early_answer(client), progress(options):
            plan = client.solve_phases(problem, args.phases, options)
    deliver(args, problem, dataset.network, plan, lambda: print_phases(plan, args.show))
    return DONE


def _sums(text: str) -> list[float]:
    if re.search(r",0\d", text):
        raise argparse.ArgumentTypeError("commas stand between the phases; write it like 20000,20000,30000")
    return [price(word) for word in text.split(",")]
