"""Time and peak memory of each reader on generated files, at one size and at ten times that.

Usage: python benchmarks/reading.py [CASE ...]
Each reading runs in a fresh process. For tables, GMNS, SUMO and TNTP, the smaller size is at least that of the
largest public sample tried.
"""

import gzip
import json
import random
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path

from nslp.formats import read_dataset, read_plate_reads

Files = tuple[Path, ...]
WIDTH = 30


def link(start: int, end: int) -> int:
    """Links of a one-way grid, WIDTH nodes wide, that runs east and south."""
    return 2 * start + (end - start > 1) + 1


def grid(scale: int) -> Iterator[tuple[int, int]]:
    return ((node, node + step) for node in range(1600 * scale) for step in (1, WIDTH))


def walks(count: int, scale: int) -> Iterator[tuple[list[int], list[str]]]:
    rng = random.Random(0)
    for _ in range(count):
        nodes = [rng.randrange(1600 * scale - 14 * WIDTH)]
        for _ in range(14):
            nodes.append(nodes[-1] + rng.choice((1, WIDTH)))
        yield nodes, [str(link(*ends)) for ends in pairwise(nodes)]


def write(path: Path, lines: Iterable[str]) -> Path:
    with gzip.open(path, "wt", compresslevel=1) if path.suffix == ".gz" else path.open("w") as file:
        file.writelines(line + "\n" for line in lines)
    return path


def route_rows(count: int, scale: int) -> Iterator[list[str]]:
    yield ["route_id", "origin", "destination", "flow", "links"]
    for number, (nodes, links) in enumerate(walks(count, scale)):
        yield [str(number), str(nodes[0]), str(nodes[-1]), f"{number % 997 / 4}", " ".join(links)]


def table(folder: Path, scale: int) -> Files:
    return (write(folder / "routes.csv", map(",".join, route_rows(41_000 * scale, scale))),)


def workbook(folder: Path, scale: int) -> Files:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in route_rows(4_100 * scale, scale):
        sheet.append(row)
    book.save(folder / "routes.xlsx")
    return (folder / "routes.xlsx",)


def gmns(folder: Path, scale: int) -> Files:
    def row(start: int, end: int) -> str:
        points = ", ".join(f"{113 + start / 1e5:.7f} {23 + n / 1e4:.7f}" for n in range(8))
        return f'{link(start, end)},{start},{end},1,"LINESTRING ({points})"'

    routes = [
        f"{nodes[0]},{nodes[-1]},{'0.0000,' * 36}1.5,{';'.join(map(str, nodes))};,{';'.join(links)};"
        for nodes, links in walks(1_700 * scale, scale)
    ]
    header = f"o_zone_id,d_zone_id,{''.join(f'c{n},' for n in range(36))}volume,node_sequence,link_sequence"
    links = ["link_id,from_node_id,to_node_id,directed,geometry", *(row(*ends) for ends in grid(scale))]
    return write(folder / "route_assignment.csv", [header, *routes]), write(folder / "link.csv", links)


def sumo(folder: Path, scale: int) -> Files:
    vehicles = (
        f'<vehicle id="v{number}" depart="{number}" type="private"><route edges="{" ".join(links)}"/></vehicle>'
        for number, (_, links) in enumerate(walks(9_000 * scale, scale))
    )
    lane = f'<lane index="0" speed="13.89" length="9" shape="{"1492.63,842.77 " * 12}"/>'
    edges = (f'<edge id="{link(a, b)}" from="{a}" to="{b}">{lane * 5}</edge>' for a, b in grid(scale))
    routes = write(folder / "a.rou.xml.gz", ["<routes>", *vehicles, "</routes>"])
    return routes, write(folder / "a.net.xml", ["<net>", *edges, "</net>"])


def tntp(folder: Path, scale: int) -> Files:
    rows = (f"\t{start}\t{end}\t900\t0.5\t1.5\t0.15\t4\t45\t0\t1\t;" for start, end in grid(scale))
    routes = write(folder / "routes.csv", map(",".join, route_rows(4_100 * scale, scale)))
    return routes, write(folder / "a_net.tntp", ["<FIRST THRU NODE> 0", *rows])


def matsim(folder: Path, scale: int) -> Files:
    people = (
        f'<person id="{number}"><plan selected="yes"><activity type="home" link="{links[0]}"/><leg mode="car">'
        f'<route type="links">{" ".join(links)}</route></leg><activity type="work" link="{links[-1]}"/></plan></person>'
        for number, (_, links) in enumerate(walks(9_000 * scale, scale))
    )
    links = (f'<link id="{link(a, b)}" from="{a}" to="{b}" length="90" freespeed="13.9"/>' for a, b in grid(scale))
    doctype = '<!DOCTYPE population SYSTEM "population_v6.dtd">'
    plans = write(folder / "plans.xml.gz", [doctype, "<population>", *people, "</population>"])
    return plans, write(folder / "network.xml", ["<network><links>", *links, "</links></network>"])


def visum(folder: Path, scale: int) -> Files:
    paths = ["$VISION", "$PRTPATHLINK:ORIGZONENO;DESTZONENO;PATHINDEX;PRTPATH\\VOL(AP);FROMNODENO;TONODENO;LINKNO"]
    for number, (nodes, _) in enumerate(walks(4_100 * scale, scale)):
        paths += [
            f"{nodes[0]};{nodes[-1]};{number};1.500;;;",
            *(f";;;;{a};{b};{link(a, b)}" for a, b in pairwise(nodes)),
        ]
    rows = (f"{link(*ends)};{a};{b};0.090km" for ends in grid(scale) for a, b in (ends, ends[::-1]))
    links = write(folder / "links.att", ["$VISION", "$LINK:NO;FROMNODENO;TONODENO;LENGTH", *rows])
    return write(folder / "paths.att", paths), links


def aequilibrae(folder: Path, scale: int) -> Files:
    rows = (f"{nodes[-1]},{nodes[0]},[-{' -'.join(links[::-1])}]" for nodes, links in walks(4_100 * scale, scale))
    routes = write(folder / "routes.csv", ["origin id,destination id,route set", *rows])
    links = (f"{link(a, b)},{a},{b},0,90" for a, b in grid(scale))
    return routes, write(folder / "links.csv", ["link_id,a_node,b_node,direction,distance", *links])


def node_routes(folder: Path, scale: int) -> Path:
    return write(folder / "routes.csv", ["nodes", *(f'"{nodes}"' for nodes, _ in walks(4_100 * scale, scale))])


def geojson(folder: Path, scale: int) -> Files:
    def feature(start: int, end: int) -> dict[str, object]:
        line = {"type": "LineString", "coordinates": [[113 + start / 1e5, 23 + n / 1e4] for n in range(8)]}
        return {"type": "Feature", "properties": {"u": start, "v": end, "key": 0, "length": 78}, "geometry": line}

    layer = {"type": "FeatureCollection", "features": [feature(*ends) for ends in grid(scale)]}
    return node_routes(folder, scale), write(folder / "links.geojson", [json.dumps(layer)])


def geopackage(folder: Path, scale: int) -> Files:
    import pyogrio

    routes, layer = geojson(folder, scale)
    meta, _, shapes, fields = pyogrio.raw.read(layer)
    path = folder / "links.gpkg"
    pyogrio.raw.write(str(path), shapes, fields, meta["fields"], geometry_type="LineString", crs=meta["crs"])
    return routes, path


def graphml(folder: Path, scale: int) -> Files:
    edges = (f'<edge source="{a}" target="{b}" id="0"><data key="d0">90</data></edge>' for a, b in grid(scale))
    head = '<graphml><key id="d0" for="edge" attr.name="length"/><graph edgedefault="directed">'
    return node_routes(folder, scale), write(folder / "links.graphml", [head, *edges, "</graph></graphml>"])


def plates(folder: Path, scale: int) -> Files:
    rows = (f"P{n // 4},{n % 97},2025-03-31 08:{n // 60 % 60:02}:{n % 60:02}" for n in range(50_000 * scale))
    return (write(folder / "plates.csv", ["plate,link,time", *rows]),)


CASES: dict[str, Callable[[Path, int], Files]] = {
    f.__name__: f
    for f in (table, workbook, gmns, sumo, tntp, matsim, visum, aequilibrae, geojson, geopackage, graphml, plates)
}


def measure(case: str, files: Files) -> tuple[int, float, float]:
    """The routes or reads, the seconds, and the peak resident MiB."""
    start = time.perf_counter()
    found = read_plate_reads(files[0]) if case == "plates" else read_dataset(files[0], links=files[1:]).routes
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return len(found), seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    print("| Case | Files, MB | Routes or reads | Seconds | Peak MiB |\n|---|--:|--:|--:|--:|")
    for case in sys.argv[1:] or CASES:
        for scale in (1, 10):
            # The files are written in a process of their own too: a child's peak starts at its parent's.
            pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
            with tempfile.TemporaryDirectory() as folder, pool:
                files = pool.submit(CASES[case], Path(folder), scale).result()
                found, seconds, peak = pool.submit(measure, case, files).result()
                size = sum(file.stat().st_size for file in files) / 1e6
            print(f"| {case} | {size:.1f} | {found:,} | {seconds:.2f} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    main()
