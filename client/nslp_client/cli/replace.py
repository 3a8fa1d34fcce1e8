"""`nslp replace`: the paper's second level."""

import argparse
from collections.abc import Sequence

from nslp import InputError, Replacement, Rule, Status, Ways
from nslp_client.cli.arguments import add_layout_arguments, build_options, given
from nslp_client.cli.connection import connect
from nslp_client.cli.fronts import print_front
from nslp_client.cli.inputs import load_dataset
from nslp_client.cli.outputs import check_outputs, deliver
from nslp_client.cli.searching import add_common_arguments, early_answer, exit_status, progress
from nslp_client.cli.setting import build_problem, load_with_layout
from nslp_client.cli.terminal import id_text, money, print_table, say

_MOST_WAYS_SHOWN = 5
_NOT_TAKEN = ("scanners_only", "targets", "target_routes", "survive_failure")


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "replace",
        help="replace scanners of a layout by counters",
        description="Find which scanners of a layout can give way to counters. With no layout, of the greedy one.",
    )
    add_layout_arguments(parser)
    group = parser.add_argument_group("replacement")
    rules = [rule.value for rule in Rule]
    group.add_argument("--rule", choices=rules, default="exact", help="paper: no counter may split a scan group")
    text = "list the ways to replace 1, 2, ... N scanners"
    group.add_argument("--list-up-to", metavar="N", type=int, default=0, help=text)
    text = "the cap on the ways listed (default: %(default)s)"
    group.add_argument("--max-ways", metavar="N", type=int, default=1000, help=text)
    add_common_arguments(parser, targets=False)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    with connect(args, searches=True) as client:
        options = build_options(args)
        if named := bool(given(args, ("layout", "scanners", "counters", "point", "scheme"))):
            dataset, problem, layout = load_with_layout(args, without=_NOT_TAKEN)
        else:
            dataset = load_dataset(args)
            problem = build_problem(args, dataset, without=_NOT_TAKEN)
        check_outputs(args, dataset.network)
        with progress(options):
            if not named:
                greedy = client.greedy(problem)
                if greedy.status is Status.INFEASIBLE:
                    raise InputError(
                        "--scanners", "there is no greedy layout to start from (see `nslp greedy`); give one"
                    )
                layout = greedy.layout
            with early_answer(client):
                listing = {"list_up_to": args.list_up_to, "max_ways": args.max_ways}
                result = client.replace(problem, layout, options, rule=Rule(args.rule), **listing)
    deliver(args, problem, dataset.network, result, lambda: _print_replacement(result, args.show))
    return exit_status(result.front.status)


def _print_replacement(result: Replacement, show: list[int] | None) -> None:
    say("Among the layouts that add no scanner to the one given:")
    print_front(result.front, show)
    _print_ways(result.ways, None if show == [] else _MOST_WAYS_SHOWN)


def _print_ways(sizes: Sequence[Ways], most: int | None) -> None:
    for size in sizes:
        say()
        total = f"{len(size.ways):,}" if size.complete else f"at least {len(size.ways):,}; the list was cut"
        say(f"Ways to replace {size.replaced} of the scanners: {total}.")
        cheapest = sorted(size.ways, key=lambda way: way.cost)[:most]
        if cheapest:
            rows = ([money(way.cost), id_text(way.removed), id_text(way.layout.counters)] for way in cheapest)
            print_table(["Cost", "Scanners removed", "Counters"], rows, left=(1, 2))
        if len(cheapest) < len(size.ways):
            say(f"These are the {most} cheapest; --show all lists the rest.")
