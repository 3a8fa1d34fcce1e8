"""Finding the files that belong together."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from nslp.errors import InputError
from nslp.formats.dialect import Context, some
from nslp.formats.sumo.configuration import Scenario, is_configuration, read_configuration
from nslp.formats.tables.source import PARQUET, PathOrFrame, Source, folder_of, printable

_TABLE = r"\.(csv|tsv|xlsx)(\.gz)?"
# The first pattern that matches wins: an assignment's routes sum up its agents.
_ROUTE_TABLES = (rf"route_assignment.*{_TABLE}", rf"(route|path)s?{_TABLE}", rf"agent(_paths)?{_TABLE}")
_SUMO_ROUTES = r".*\.rou(\.alt)?\.xml(\.gz)?"
_SUMO_NETWORK = r".*\.net\.xml(\.gz)?"
_MATSIM_NETWORK = r"(.*output_)?network\.xml(\.gz|\.zst)?"
_MATSIM_PLANS = (r".*output_plans\.xml(\.gz|\.zst)?", r"(plans|population)\.xml(\.gz|\.zst)?")
_NETWORK = rf"links?{_TABLE}|{_SUMO_NETWORK}|.*_net\.tntp(\.txt)?(\.gz)?"
NODE_TABLE = rf"nodes?{_TABLE}"
DEMAND = rf"demand.*{_TABLE}|.*_trips\.tntp(\.txt)?(\.gz)?"


@dataclass(frozen=True)
class RouteFiles:
    """What ROUTES names: route files, and the network that comes with them."""

    name: str
    routes: list[Source]
    network: Path | None = None
    scenario: Scenario = field(default_factory=Scenario)


def matching(folder: Path, pattern: str) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError:
        return []
    return [path for path in paths if re.fullmatch(pattern, path.name, re.I) and path.name[0] != "." and path.is_file()]


def only(folder: Path, pattern: str, subject: str) -> Path | None:
    found = matching(folder, pattern)
    if len(found) > 1:
        raise InputError(
            printable(str(folder)), f"{some(path.name for path in found)} could each be the {subject}; name the file"
        )
    return found[0] if found else None


def network_in(folder: Path) -> Path | None:
    return only(folder, _NETWORK, "network") or only(folder, rf"{_MATSIM_NETWORK}|project_database\.sqlite", "network")


def route_files(path: PathOrFrame, context: Context, *, network_given: bool) -> RouteFiles:
    if folder := folder_of(path):
        return _in_folder(folder, context, network_given=network_given)
    source = Source(path, "the routes frame")
    if is_configuration(source):
        return _in_configuration(source, context)
    if not network_given and source.frame is None:
        pattern = f"{_SUMO_NETWORK}|{_MATSIM_NETWORK}" if source.root else rf"link{_TABLE}"
        for beside in matching(source.path.parent, pattern)[:1]:
            if beside != source.path:
                context.note(source.name, f"{some([beside.name])} beside it was not read; to use it, add --links")
    return RouteFiles(source.name, [source])


def _in_folder(folder: Path, context: Context, *, network_given: bool) -> RouteFiles:
    name = printable(str(folder))
    if configuration := only(folder, r".*\.sumocfg", "scenario"):
        return _in_configuration(Source(configuration), context)
    network = None if network_given and len(matching(folder, _NETWORK)) > 1 else network_in(folder)
    routes = matching(folder, _SUMO_ROUTES)
    # duarouter writes NAME.rou.alt.xml beside NAME.rou.xml, for the same vehicles.
    routes = [path for path in routes if ".alt." not in path.name or not _without_alt(path).exists()]
    for pattern in (*_ROUTE_TABLES, *_MATSIM_PLANS):
        if not routes and (table := only(folder, pattern, "routes")):
            routes = [table]
    if not routes:
        if next(folder.glob("*/*.parquet"), None) or matching(folder, r".*\.parquet"):
            raise InputError(name, PARQUET)
        if network:
            raise InputError(name, "it holds a network but no route file; build routes with `nslp routes`")
        raise InputError(
            name, "it holds no route_assignment.csv, routes.csv, agent.csv, .rou.xml or plans.xml; name the file"
        )
    return _noted(name, routes, network, context)


def _without_alt(path: Path) -> Path:
    return path.with_name(path.name.replace(".alt.", "."))


def _in_configuration(source: Source, context: Context) -> RouteFiles:
    routes, network, scenario = read_configuration(source, context)
    return replace(_noted(source.name, routes, network, context), scenario=scenario)


def _noted(name: str, routes: list[Path], network: Path | None, context: Context) -> RouteFiles:
    if routes:
        together = ", added together" if len(routes) > 1 else ""
        context.note(name, f"read routes from {some((path.name for path in routes), 10)}{together}")
    return RouteFiles(name, list(map(Source, routes)), network)
