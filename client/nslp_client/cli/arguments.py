"""The arguments that describe a problem, a layout and a search, and the objects that they make."""

import argparse
import csv
from typing import Any

from nslp import Dataset, InputError, Layout, Link, Options, Problem, Targets
from nslp.options import DEFAULT_TIME_LIMIT

_PROBLEM_FIELDS = (
    "scanner_cost",
    "counter_cost",
    "scanners_only",
    "targets",
    "target_routes",
    "scan_order",
    "survive_failure",
)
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


def add_problem_arguments(parser: argparse.ArgumentParser, *, prices: bool = True, targets: bool = True) -> None:
    group = parser.add_argument_group("problem")
    if prices:
        for sensor, default in (("scanner", Problem.scanner_cost), ("counter", Problem.counter_cost)):
            text = f"the price of a new {sensor} (default: {default})"
            group.add_argument(f"--{sensor}-cost", metavar="PRICE", type=price, help=text)
        group.add_argument("--scanners-only", action="store_true", help="buy no counters")
    if targets:
        kinds = [kind.value for kind in Targets]
        group.add_argument("--targets", choices=kinds, help="the flows that must be known (default: routes)")
        add_id_list_argument(group, "--target-routes", "only these routes' flows must be known")
    group.add_argument(
        "--scan-order", action="store_true", help="tell apart routes that pass the same scanners in another order"
    )


def build_problem(args: argparse.Namespace, dataset: Dataset, layout: Layout | None = None) -> Problem:
    """A sensor of `layout` may stand on a road that no route uses, which the problem must then list."""
    idle = {*layout.scanners, *layout.counters} & dataset.network.roads.keys() if layout else set()
    if idle:
        idle.difference_update((link.id for link in dataset.links), *(route.links for route in dataset.routes))
    return Problem(dataset.routes, [*dataset.links, *map(Link, sorted(idle))], **_given(args, _PROBLEM_FIELDS))


def add_layout_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("layout")
    add_id_list_argument(group, "--scanners", "the links with a scanner")
    add_id_list_argument(group, "--counters", "the links with a counter")
    group.add_argument("--layout", metavar="FILE.json", help="take the sensors from a saved result instead")
    group.add_argument("--point", metavar="N", type=int, help="that result's point, cheapest first (default: 1)")
    group.add_argument("--scheme", metavar="N", type=int, help="that point's scheme (default: 1)")


def build_layout(args: argparse.Namespace) -> Layout:
    if args.layout is None:
        for name in _given(args, ("point", "scheme")):
            raise InputError(name, "it picks from a saved result; name one with --layout")
        return Layout(args.scanners, args.counters)
    if args.scanners or args.counters:
        raise InputError("layout", "it does not go with --scanners or --counters; give the sensors one way")
    from nslp.report import read_schemes

    layout: Layout = _pick("scheme", args.scheme, _pick("point", args.point, read_schemes(args.layout)))
    return Layout(layout.scanners, layout.counters)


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
    return Options(**_given(args, _OPTION_FIELDS), warm_start=layouts)


def _given(args: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


def _pick(name: str, position: int | None, choices: Any) -> Any:
    if not choices:
        raise InputError("layout", "the result holds no layout; name one that does")
    if position is not None and not 1 <= position <= len(choices):
        raise InputError(name, f"there is no {name} {position}; choose from 1 to {len(choices)}")
    return choices[(position or 1) - 1]
