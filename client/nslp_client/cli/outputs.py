"""The files that `solve`, `budget`, `check` and `report` can write."""

import argparse

from nslp import Layout, Network, Problem
from nslp.report.files import check_writable

_FILES = {
    "report": ("FILE.html", "a page with the chart, a map and the sensors; it works offline"),
    "save": ("FILE.json", "the result with its problem and network, for `nslp report` and warm starts"),
    "csv": ("FILE.csv", "one row for each sensor of each scheme"),
    "geojson": ("FILE.geojson", "the links and their sensors, for QGIS"),
}


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("files to write")
    for name, (metavar, text) in _FILES.items():
        group.add_argument(f"--{name}", metavar=metavar, help=text)


def check_outputs(args: argparse.Namespace, network: Network | None = None) -> None:
    """Refuse, before any search, a file that cannot be written."""
    for name in _FILES:
        if getattr(args, name) is not None:
            check_writable(getattr(args, name))


def write_outputs(
    args: argparse.Namespace, problem: Problem, network: Network, result: object, layout: Layout | None = None
) -> None:
    """Write every file asked for. `layout` is the one audited."""
    if any(getattr(args, name) is not None for name in _FILES):
        raise NotImplementedError
