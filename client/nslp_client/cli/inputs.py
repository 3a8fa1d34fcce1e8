"""The arguments that name a command's input files, and those that settle how they are read."""

import argparse
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from nslp import Dataset, InputError, Problem
from nslp._wording import WARNING
from nslp_client.cli.terminal import note

if TYPE_CHECKING:
    from nslp.formats import Dialect
    from nslp.report import Study


@dataclass(frozen=True, kw_only=True, repr=False)
class SavedDataset(Dataset):
    """The routes, rules and network of a saved `study`, whose problem is `saved`."""

    path: str
    study: "Study"
    saved: Problem


def add_input_arguments(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    parser.add_argument(
        "routes",
        metavar="ROUTES",
        nargs=None if required else "?",
        help="a route table, a traffic model's routes or their folder, a result written by --save, "
        "example:nguyen-dupuis or example:toy",
    )
    parser.add_argument(
        "--links",
        metavar="FILE",
        action="append",
        help="a link table with prices and site rules, or a network or GIS layer; repeat it to give both",
    )
    add_reading_arguments(parser, connectors="closed", tables_of_routes=True)


def add_reading_arguments(parser: argparse.ArgumentParser, *, connectors: str, tables_of_routes: bool) -> None:
    parser.add_argument("--nodes", metavar="FILE", help="the network's nodes, with coordinates and zones")
    group = parser.add_argument_group("reading")
    group.add_argument(
        "--connectors",
        choices=("closed", "merge", "open"),
        default=connectors,
        help="whether zone connectors take sensors; merge closes them and merges routes that differ nowhere else "
        "(default: %(default)s)",
    )
    group.add_argument("--encoding", metavar="NAME", help="the code page of files that are not UTF-8 or UTF-16")
    group.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark")
    group.add_argument(
        "--column",
        metavar="NAME=HEADER",
        action="append",
        type=_column,
        help="the header of a column, such as flow='AM peak'; may be repeated",
    )
    if not tables_of_routes:
        parser.set_defaults(list_separator=None, route_form=None)
        return
    group.add_argument("--list-separator", metavar="TEXT", help="what stands between the ids of a list")
    group.add_argument(
        "--route-form",
        choices=("lists", "rows", "columns", "matrix", "link-matrix"),
        help="how a route table is laid out",
    )
    group.add_argument("--crs", metavar="CODE", help="the coordinate system: an EPSG code, or plane")


def _column(text: str) -> tuple[str, str]:
    name, equals, header = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=HEADER")
    return name.strip(), header


def dialect(args: argparse.Namespace) -> "Dialect":
    from nslp.formats import Dialect

    return Dialect(
        encoding=args.encoding,
        decimal=args.decimal,
        list_separator=args.list_separator,
        route_form=args.route_form,
        columns=dict(args.column or ()),
    )


def load_dataset(args: argparse.Namespace) -> Dataset:
    """Read the files, and say on standard error what was merged, skipped or assumed."""
    from nslp.formats.dataset import example_files, read_dataset
    from nslp.report.saved import holds_result, read_study

    if holds_result(args.routes):
        return saved_dataset(args, args.routes, read_study(args.routes))
    routes, links, nodes = args.routes, args.links or [], args.nodes
    if routes.startswith("example:"):
        routes, own_links, own_nodes = example_files(routes.removeprefix("example:"))
        links, nodes = [*own_links, *links], nodes or own_nodes
    dataset = read_dataset(
        routes, links=links, nodes=nodes, connectors=args.connectors, crs=args.crs, dialect=dialect(args)
    )
    print_notes(dataset.notes)
    return dataset


def saved_dataset(args: argparse.Namespace, path: str, study: "Study") -> Dataset:
    """With --links and --nodes laid over it."""
    from nslp.formats.amending import amend_dataset

    if (problem := study.problem) is None:
        raise InputError(path, "it holds no routes; give the route file, or a result written by --save")
    dataset: Dataset = SavedDataset(
        routes=tuple(problem.routes),
        links=tuple(problem.links),
        network=study.network,
        format="saved result",
        path=path,
        study=study,
        saved=problem,
    )
    amended = bool(args.links or args.nodes)
    for flag, is_idle in (
        ("--route-form", args.route_form),
        ("--crs", args.crs and not amended),
        ("--connectors", args.connectors == "merge" or (args.connectors == "open" and not amended)),
    ):
        if is_idle:
            raise InputError(flag, "a saved result's routes are already read; drop it, or start from the route file")
    if amended:
        how = {"connectors": args.connectors, "crs": args.crs, "dialect": dialect(args)}
        dataset = amend_dataset(dataset, args.links or [], args.nodes, **how)
        print_notes(dataset.notes)
    return dataset


def print_notes(notes: Iterable[str]) -> None:
    """Warnings come last, where they are seen."""
    for text in sorted(notes, key=lambda text: text.startswith(WARNING)):
        note(text if text.startswith(WARNING) else f"note: {text}")
