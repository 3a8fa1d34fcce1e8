"""The arguments that name a command's input files."""

import argparse
import sys

from nslp import Dataset
from nslp.formats import example, read_dataset


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("routes", metavar="ROUTES", help="a route file, example:nguyen-dupuis or example:toy")
    parser.add_argument("--links", metavar="FILE", help="a table of links, with prices and site rules")
    parser.add_argument("--nodes", metavar="FILE", help="a table of node coordinates, for maps")


def load_dataset(args: argparse.Namespace) -> Dataset:
    """Read the files, and say on standard error what was merged, skipped or assumed."""
    if args.routes.startswith("example:"):
        dataset = example(args.routes.removeprefix("example:"))
    else:
        dataset = read_dataset(args.routes, links=args.links, nodes=args.nodes)
    for note in dataset.notes:
        print(f"note: {note}", file=sys.stderr)
    return dataset
