"""`nslp routes`: a route table from a network and its demand."""

import argparse
import os
import re
import sys
from collections.abc import Sequence

from nslp import Allowed, Dataset, InputError, Link
from nslp._wording import count
from nslp_client.cli.inputs import add_reading_arguments, dialect, print_notes
from nslp_client.cli.terminal import DONE, note


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "routes",
        help="build routes from a network and its demand",
        description="Build the k shortest routes of the heaviest O-D pairs. A layout is only as good as its route "
        "set: prefer routes from an assignment model or from observation where you have them.",
    )
    parser.add_argument(
        "network", metavar="NETWORK", help="a link table, GIS layer, TNTP or other network, or its folder"
    )
    parser.add_argument("demand", metavar="DEMAND", nargs="?", help="TNTP trips or a demand table")
    parser.add_argument("-o", "--output", metavar="FILE", help="write the table here, not to standard output")
    parser.add_argument(
        "-k", metavar="N", type=int, default=3, help="most routes for an O-D pair (default: %(default)s)"
    )
    parser.add_argument(
        "--detour",
        metavar="FACTOR",
        type=float,
        default=1.5,
        help="most time of a route, as a multiple of its pair's shortest (default: %(default)s)",
    )
    parser.add_argument("--pairs", metavar="N", type=int, help="keep the N heaviest O-D pairs (default: all)")
    add_reading_arguments(parser, connectors="merge", tables_of_routes=False)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from nslp.report.files import check_writable, csv_text, write_file
    from nslp.routing import build_routes

    if args.output is not None:
        check_writable(args.output)
        _check_not_input(args.output, [args.network, args.demand, args.nodes])
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as progress:
        task = progress.add_task("O-D pairs", total=None)
        dataset = build_routes(
            args.network,
            args.demand,
            nodes=args.nodes,
            k=args.k,
            detour=args.detour,
            pairs=args.pairs,
            connectors=args.connectors,
            dialect=dialect(args),
            on_progress=lambda done, total: progress.update(task, completed=done, total=total),
        )
    text = csv_text(*_table(dataset))
    if args.output is None:
        sys.stdout.buffer.write(text.encode())
    else:
        write_file(args.output, text)
    note(f"built {count(len(dataset.routes), 'route')}; a layout is only as good as its route set")
    if set(dataset.links) - {Link(link, allowed=Allowed.NONE) for link in dataset.connectors}:
        note(f"note: the table holds no prices or site rules; to use them, add --links {args.network}")
    print_notes(dataset.notes)
    return DONE


def _check_not_input(output: str, inputs: Sequence[str | None]) -> None:
    for path in inputs:
        if path and os.path.isfile(path) and os.path.isfile(output) and os.path.samefile(path, output):
            raise InputError(output, "this is one of the input files; choose another name for the routes")


def _table(dataset: Dataset) -> tuple[list[str], list[list[object]]]:
    """Each route lists its zone connectors, so that they stay closed to sensors without the network."""
    links = {link for route in dataset.routes for link in route.links}
    if any(";" in link for link in links):
        raise InputError("link ids", "a list cannot hold an id with a semicolon; rename those links")
    spaced = not any(re.search(r"[\s,|>→'\"(\[{-]", link) for link in links)

    def listed(links: Sequence[str]) -> str:
        if spaced or not links:
            return " ".join(links)
        # A lone id between two marks cannot be taken for a list of another kind.
        return ";".join(links) + ";" if len(links) > 1 else f";{links[0]};"

    closed = set(dataset.connectors)
    rows: list[list[object]] = []
    for route in dataset.routes:
        rows.append([route.id, route.origin, route.destination, float(f"{route.flow:.15g}"), listed(route.links)])
        if closed:
            rows[-1].append(listed([link for link in route.links if link in closed]))
    return ["route_id", "origin", "destination", "flow", "links", *(["zone_connectors"] if closed else [])], rows
