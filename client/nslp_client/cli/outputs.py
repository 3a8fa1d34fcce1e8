"""The files that the commands write."""

import argparse
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from nslp import InputError, Network, Problem, Replacement
from nslp.report import Study, to_csv, to_geojson, to_html, to_json, write_file
from nslp.report.files import check_writable
from nslp.report.geojson import check_coordinates
from nslp.report.remarks import short_sites
from nslp.report.study import Result, as_study
from nslp_client.cli.arguments import flag_of
from nslp_client.cli.terminal import note, print_json

# The saved result comes first, since the others can be made from it.
_FILES = {
    "save": ("FILE.json", "the result with its problem and network, which any command takes as ROUTES"),
    "report": ("FILE.html", "a page with the chart, a map and the sensors; it works offline"),
    "csv": ("FILE.csv", "one row for each sensor of each scheme"),
    "geojson": ("FILE.geojson", "the links and their sensors, for QGIS"),
}
_OUTPUTS = (*_FILES, "unlisted", "travel_times", "detector_file")
_SPREADSHEET_ROWS = 2**20


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("files to write")
    for name, (metavar, text) in _FILES.items():
        group.add_argument(f"--{name}", metavar=metavar, help=text)


def wanted_outputs(args: argparse.Namespace) -> dict[str, str]:
    return {name: getattr(args, name) for name in _OUTPUTS if getattr(args, name, None) is not None}


def check_outputs(args: argparse.Namespace, network: Network) -> None:
    """Refuse, before any search, a file that cannot be written or that the command also uses for something else."""
    for name, path in wanted_outputs(args).items():
        check_writable(path)
        # Saving over the result that a search started from is how a long search is resumed.
        exempt = {name}
        if name == "save" and any(_clashes(path, start, must_exist=True) for start in getattr(args, "warm_start", ())):
            exempt |= {"warm_start", "routes"}
        for other, value in vars(args).items():
            for named in value if isinstance(value, list) else [value]:
                if other not in exempt and _clashes(path, named, must_exist=other not in _OUTPUTS):
                    role = flag_of(other) if other in _OUTPUTS else "an input"
                    raise InputError(flag_of(name), f"{path!r} is also {role}; choose another file")
    if "geojson" in wanted_outputs(args):
        check_coordinates(network)


def _clashes(path: str, other: object, *, must_exist: bool) -> bool:
    if not isinstance(other, str | Path):
        return False
    if os.path.isfile(path) and os.path.isfile(other):
        return os.path.samefile(path, other)
    return not must_exist and os.path.realpath(path) == os.path.realpath(other)


def deliver(
    args: argparse.Namespace,
    problem: Problem,
    network: Network,
    result: Result | Replacement,
    print_text: Callable[[], None],
) -> None:
    """Print the result as text or JSON, and write its files even if the printing fails."""
    study = replace(as_study(result), problem=problem, network=network)
    try:
        if args.json:
            print_json(result)
        else:
            print_text()
        if remark := short_sites(problem, study.result):
            note(f"note: {remark}")
    finally:
        write_study(args, study, args.routes)


def write_study(args: argparse.Namespace, study: Study, source: str, point: int | None = None) -> None:
    makers: dict[str, Callable[[], str]] = {
        "save": lambda: to_json(study),
        "report": lambda: to_html(study, title=title_of(source)),
        "csv": lambda: to_csv(study, point=point),
        "geojson": lambda: to_geojson(study, point=point),
    }
    write_files(args, makers)


def title_of(source: str) -> str:
    return os.fsencode(Path(source).name).decode(errors="replace").removeprefix("example:")


def write_files(args: argparse.Namespace, makers: Mapping[str, Callable[[], str]]) -> None:
    """Write every file asked for. One that fails does not stop the others."""
    errors, notes = [], []
    for name, path in wanted_outputs(args).items():
        text = makers[name]()
        try:
            write_file(path, text)
        except InputError as error:
            errors.append(error)
            continue
        notes.append(f"wrote {path}")
        if name == "csv" and text.count("\n") > _SPREADSHEET_ROWS:
            remedy = "; `nslp report --point N` writes one point" if "save" in makers else ""
            notes.append(f"note: it has more rows than a spreadsheet shows{remedy}")
    # Only now, since printing fails once the reader has gone, as with `2>&1 | head`.
    for line in notes:
        note(line)
    if errors:
        raise InputError(" and ".join(error.field for error in errors), errors[0].reason)
