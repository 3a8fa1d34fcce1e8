"""The arguments that describe a problem, a layout and a search."""

import argparse
import csv
from collections.abc import Iterable
from typing import Any

from nslp import Layout, Options, Problem, Targets
from nslp.options import DEFAULT_TIME_LIMIT

_OPTION_FIELDS = ("time_limit", "schemes", "seed", "gap", "cores", "work_limit")


def id_list(text: str) -> list[str]:
    """Ids joined by commas. One that holds a comma goes in double quotes."""
    try:
        return [name.strip() for name in next(csv.reader([text], skipinitialspace=True)) if name.strip()]
    except csv.Error:
        raise argparse.ArgumentTypeError("give ids on one line, joined by commas") from None


def price(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a plain number; write it like 4200 or 749.50") from None


def add_id_list_argument(group: argparse._ActionsContainer, flag: str, text: str) -> None:
    group.add_argument(flag, metavar="A,B", type=id_list, action="extend", default=[], help=text)


def add_switch(group: argparse._ActionsContainer, flag: str, text: str) -> None:
    """Its --no- form overrides a saved result."""
    group.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)


def add_problem_arguments(parser: argparse.ArgumentParser, *, prices: bool = True, targets: bool = True) -> None:
    group = parser.add_argument_group("problem", "With a saved result, these override its own.")
    if prices:
        for sensor, default in (("scanner", Problem.scanner_cost), ("counter", Problem.counter_cost)):
            text = f"the price of a new {sensor} (default: {default})"
            group.add_argument(f"--{sensor}-cost", metavar="PRICE", type=price, help=text)
        add_switch(group, "--scanners-only", "buy no counters")
        text = "put no new sensor on a shorter link; it needs a network with lengths"
        group.add_argument("--min-link-length", metavar="METRES", type=price, help=text)
    if targets:
        kinds = [kind.value for kind in Targets]
        group.add_argument("--targets", choices=kinds, help="the flows that must be known (default: routes)")
        add_id_list_argument(group, "--target-routes", "only these routes' flows must be known")
    add_switch(group, "--scan-order", "tell apart routes that pass the same scanners in another order")


def add_layout_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("layout")
    add_id_list_argument(group, "--scanners", "the links with a scanner")
    add_id_list_argument(group, "--counters", "the links with a counter")
    group.add_argument("--layout", metavar="FILE.json", help="take the sensors from a saved result instead")
    text = "the saved result's point or phase, cheapest first (default: 1; for a budget, the last)"
    group.add_argument("--point", "--phase", metavar="N", type=int, help=text)
    group.add_argument("--scheme", metavar="N", type=int, help="that point's scheme (default: 1)")


def add_search_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("search")
    for flag, metavar, kind, text in (
        ("--time-limit", "SECONDS", float, f"how long to search (default: {DEFAULT_TIME_LIMIT:g})"),
        ("--schemes", "N", int, f"the most schemes at each point (default: {Options.schemes})"),
        ("--seed", "N", int, f"seeds every random choice (default: {Options.seed})"),
        ("--gap", "FRACTION", float, "stop once every point is this close to its bound, such as 0.05"),
        ("--cores", "N", int, "the most cores to use (default: all that the server gives)"),
        ("--work-limit", "UNITS", float, "search repeatably on one core; a unit is roughly a second"),
    ):
        group.add_argument(flag, metavar=metavar, type=kind, help=text)
    group.add_argument(
        "--warm-start", metavar="FILE.json", action="append", default=[], help="start from a saved result's schemes"
    )


def build_options(args: argparse.Namespace) -> Options:
    layouts: list[Layout] = []
    for path in args.warm_start:
        from nslp.report import read_schemes

        layouts += [scheme for schemes in read_schemes(path) for scheme in schemes]
    return Options(**given(args, _OPTION_FIELDS), warm_start=layouts)


def given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of these flags that the command line has."""
    return {name: getattr(args, name) for name in names if getattr(args, name, None) not in (None, [])}


def flag_of(name: str) -> str:
    return ("-" if len(name) == 1 else "--") + name.replace("_", "-")
