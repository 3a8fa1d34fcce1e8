"""From the files that a planner names to one Dataset."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from nslp._wording import count
from nslp.dataset import Dataset, Network
from nslp.errors import InputError
from nslp.formats.dialect import Context, Dialect
from nslp.formats.folders import RouteFiles, route_files
from nslp.formats.matsim.plans import read_matsim_plans
from nslp.formats.network_files import read_links
from nslp.formats.networks.geometry import draw
from nslp.formats.networks.graph import Graph
from nslp.formats.networks.rules import Rules
from nslp.formats.other_formats import refuse_other_xml
from nslp.formats.routes.drafts import Drafts
from nslp.formats.routes.merge import finish_routes, merge_over_connectors
from nslp.formats.routes.paths import lay_routes
from nslp.formats.routes.route_table import read_route_table
from nslp.formats.sumo.routes import read_sumo_routes
from nslp.formats.tables.source import Kind, PathOrFrame, is_frame, printable
from nslp.formats.tables.table import Table
from nslp.problem import both_ways

CONNECTORS = ("closed", "merge", "open")

_EXAMPLES = Path(__file__).parent.parent / "examples"


def read_dataset(
    routes: PathOrFrame,
    *,
    links: PathOrFrame | Sequence[PathOrFrame] | None = None,
    nodes: PathOrFrame | None = None,
    connectors: str = "closed",
    crs: str | None = None,
    dialect: Dialect | None = None,
) -> Dataset:
    """Read routes, and the network, prices and site rules that go with them. Formats are told by content.

    A pandas or polars frame may stand for any table.

    Args:
        routes: A route table, SUMO routes or a .sumocfg, MATSim plans, a Visum path list, or a folder with routes.
        links: A link table, a GIS layer or another network; or several, such as a network and a table of prices.
        nodes: A node table or TNTP node file.
        connectors: Zone connectors are `closed` to sensors, or `open`. `merge` closes them and also merges the routes
            that differ nowhere else.
        crs: The coordinate system, as an EPSG code or `plane`.
        dialect: Settles what a table leaves ambiguous.
    """
    check_connectors(connectors)
    context = Context(dialect)
    paths = _listed(links)
    files = route_files(routes, context, network_given=bool(paths))

    def read(graph: Graph | None, tables: list[Table]) -> Dataset:
        drafts = _read_routes(files, graph, context)
        graph = lay_routes(drafts, graph, context)
        return assemble(drafts, graph, tables, context, connectors=connectors, crs=crs)

    try:
        network = read_links(paths, nodes, context, found=files.network)
    except InputError as error:
        if files.network and not files.scenario.configured and error.field.startswith(printable(str(files.network))):
            context.warn(files.name, f"went on without the network in it: {error}")
            # If the routes cannot do without it, its fault is the one to mend.
            with suppress(InputError):
                return read(*read_links(paths, nodes, context))
        raise
    return read(*network)


def _listed(links: Any) -> list[PathOrFrame]:
    if isinstance(links, Iterable) and not isinstance(links, str | bytes | Mapping) and not is_frame(links):
        return list(links)
    return [] if links is None else [links]


def example(name: str) -> Dataset:
    """One of the paper's networks: `nguyen-dupuis` or `toy`."""
    routes, links, nodes = example_files(name)
    return read_dataset(routes, links=links, nodes=nodes)


def example_files(name: str) -> tuple[Path, list[Path], Path | None]:
    if name == "toy":
        return _EXAMPLES / "toy.csv", [], None
    if name == "nguyen-dupuis":
        return _EXAMPLES / f"{name}.csv", [_EXAMPLES / f"{name}-links.csv"], _EXAMPLES / f"{name}-nodes.csv"
    raise InputError(printable(f"example:{name}"), "there is no such example; choose nguyen-dupuis or toy")


def check_connectors(connectors: str) -> None:
    if connectors not in CONNECTORS:
        raise InputError("connectors", f"{connectors!r} is unknown; choose from {', '.join(CONNECTORS)}")


def _read_routes(files: RouteFiles, graph: Graph | None, context: Context) -> Drafts:
    if files.scenario.configured:
        return read_sumo_routes(files.routes, files.scenario, files.name, context)
    source = files.routes[0]
    if source.kind in (Kind.TNTP_NETWORK, Kind.TNTP_TRIPS):
        raise InputError(source.name, "TNTP files hold no routes; build them with `nslp routes NETWORK TRIPS`")
    refuse_other_xml(source)
    if source.root == "net":
        raise InputError(
            source.name, "this is a SUMO network, with no routes; give it with --links, after a route file"
        )
    if source.root == "network" or source.kind is Kind.GRAPHML:
        kind = "MATSim" if source.root == "network" else "GraphML"
        raise InputError(
            source.name, f"this is a {kind} network, with no routes; give it with --links, after the routes"
        )
    if source.root in ("population", "plans"):
        return read_matsim_plans(source, graph, context)
    if source.kind is Kind.XML:
        return read_sumo_routes(files.routes, files.scenario, files.name, context)
    return read_route_table(source, graph, context)


def assemble(
    drafts: Drafts, graph: Graph | None, tables: Sequence[Table], context: Context, *, connectors: str, crs: str | None
) -> Dataset:
    """Apply the link tables and the rule for connectors to routes that lie on the network."""
    used = {link for draft in drafts.routes for link in draft.links}
    rules = Rules()
    for table in tables:
        rules.read(table, graph, used)
    closed: list[str] = []
    if connectors != "open":
        marked = [arc.id for arc in graph.arcs.values() if arc.connector] if graph else []
        listed = [link for name in sorted(drafts.connectors) for link in (name, *both_ways(name))]
        closed = rules.undecided(link for link in dict.fromkeys(marked + listed) if link in used)
    unseen = {link for link in closed if not rules.has_sensor(link)}
    if closed:
        context.note(
            graph.name if graph and not drafts.connectors else drafts.name,
            f"no sensor goes on {count(len(closed), 'zone connector')}; to allow it, set --connectors open",
        )
        if connectors == "merge":
            merge_over_connectors(drafts, unseen, context)
    routes = finish_routes(drafts, context)
    if unseen:
        roads = Counter(tuple(link for link in route.links if link not in unseen) for route in routes)
        if alike := sum(times for path, times in roads.items() if times > 1 or not path):
            context.note(
                drafts.name,
                f"only zone connectors tell {count(alike, 'route')} apart, so no layout can give every route flow; set "
                "--connectors merge to merge them, or --connectors open",
            )
    network = draw(graph, crs, context) if graph else Network()
    context.check_columns_met()
    return Dataset(
        routes=routes,
        links=rules.links(closed),
        network=network,
        connectors=tuple(closed),
        format=f"{drafts.format} on a {graph.format}" if graph else drafts.format,
        notes=tuple(context.notes),
    )
