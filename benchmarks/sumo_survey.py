"""Flows from a real SUMO run, beside SUMO's own routeSampler: `python benchmarks/sumo_survey.py NET ROUTES HOME`.

SUMO is not a dependency. `pip install eclipse-sumo` puts its home in site-packages/sumo. ROUTES gives each vehicle its
own route. Every method gets the distinct routes, and none is told their flows.
"""

import argparse
import gzip
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from statistics import mean
from typing import Any
from xml.etree import ElementTree

import nslp
from nslp import CounterTotal, Layout, Options, PlateRead, Problem, Route
from nslp.formats import ReadingOptions, read_counter_totals, read_plate_reads
from nslp.formats.readings.sumo_detectors import sumo_detectors

SEEDS = 5
LOSS = 0.1
# Without a scenario's own signal plans its full demand locks solid, so departures are spread over this much longer.
STRETCH = 4
# Seconds by which every vehicle has arrived.
END = 40_000

Edges = tuple[str, ...]
Flows = Mapping[Edges, float]


def routes_in(path: Path) -> Counter[Edges]:
    return Counter(tuple(route.attrib["edges"].split()) for route in ElementTree.parse(path).iter("route"))


def copy_demand(source: Path, folder: Path) -> None:
    """With a plain car for each type of vehicle that the file names and does not define."""
    with gzip.open(source) if source.suffix == ".gz" else source.open("rb") as file:
        root = ElementTree.fromstring(file.read())
    defined = {kind.get("id") for kind in root.iter("vType")}
    for name in {car.attrib["type"] for car in root.iter("vehicle") if "type" in car.attrib} - defined:
        root.insert(0, ElementTree.Element("vType", id=name, vClass="ignoring" if name == "ignoring" else "passenger"))
    for car in root.iter("vehicle"):
        car.set("depart", f"{STRETCH * float(car.attrib['depart'])}")
    ElementTree.ElementTree(root).write(folder / "demand.xml")


def drive(home: Path, network: Path, layout: Layout, folder: Path) -> Counter[Edges]:
    """The routes that SUMO drove."""
    detectors = sumo_detectors(network, layout, period=900, reads="plates.xml", counts="counts.xml")
    (folder / "detectors.xml").write_text(detectors)
    options = f"-r demand.xml -a detectors.xml --vehroute-output driven.xml --time-to-teleport -1 --end {END}"
    options += " --ignore-junction-blocker 20 --no-warnings --no-step-log --xml-validation never"
    subprocess.run([home / "bin" / "sumo", "-n", network.resolve(), *options.split()], cwd=folder, check=True)
    return routes_in(folder / "driven.xml")


def sample(home: Path, folder: Path, candidates: Sequence[Edges], totals: Flows, seed: int) -> Flows:
    """routeSampler's flows. A total of one edge is a count; one of several is the vehicles that passed them in turn."""
    routes = ElementTree.Element("routes")
    for index, edges in enumerate(candidates):
        ElementTree.SubElement(routes, "route", id=f"r{index}", edges=" ".join(edges))
    ElementTree.ElementTree(routes).write(folder / "candidates.xml")
    words = f"-r candidates.xml -o sampled.xml --turn-max-gap 999 --seed {seed}".split()
    # Counts alone leave much open. Optimising then ends on a few routes, which is worse than the plain sample.
    words += ["--optimize", "full"] * any(len(edges) > 1 for edges in totals)
    for flag, name, several in (("-d", "edges.xml", False), ("-t", "turns.xml", True)):
        data = ElementTree.Element("data")
        interval = ElementTree.SubElement(data, "interval", id="all", begin="0", end=f"{END}")
        for edges, total in totals.items():
            if several and len(edges) > 1:
                via = {"via": " ".join(edges[1:-1])} if len(edges) > 2 else {}
                ends = {"from": edges[0], "to": edges[-1], "count": f"{round(total)}"}
                ElementTree.SubElement(interval, "edgeRelation", ends | via)
            elif not several and len(edges) == 1:
                ElementTree.SubElement(interval, "edge", id=edges[0], entered=f"{round(total)}")
        if len(interval):
            ElementTree.ElementTree(data).write(folder / name)
            words += [flag, name]
    tool = home / "tools" / "routeSampler.py"
    subprocess.run([sys.executable, tool, *words], cwd=folder, check=True, capture_output=True)
    return routes_in(folder / "sampled.xml")


def matches(candidates: Sequence[Edges], layout: Layout, reads: Sequence[PlateRead]) -> dict[Edges, float]:
    """The plates read at each scanner, at each two that a route passes in turn, and at all of a route's."""
    by_plate = defaultdict(list)
    for read in sorted(reads, key=lambda read: read.time):
        by_plate[read.plate].append(read.link)
    seen = Counter(map(tuple, by_plate.values()))
    signatures = {tuple(edge for edge in edges if edge in layout.scanners) for edges in candidates} - {()}
    wanted = {*signatures, *(pair for one in signatures for pair in pairwise(one)), *zip(layout.scanners)}

    def passed(edges: Edges, trip: Edges) -> bool:
        rest = iter(trip)
        return all(edge in rest for edge in edges)

    return {edges: sum(trips for trip, trips in seen.items() if passed(edges, trip)) for edges in sorted(wanted)}


def methods(
    home: Path,
    folder: Path,
    problem: Problem,
    layout: Layout,
    reads: Sequence[PlateRead],
    counts: Sequence[CounterTotal],
    passes: Flows,
    rate: float,
    seed: int,
) -> Iterator[tuple[str, Flows, Mapping[Edges, nslp.Estimate]]]:
    candidates = [tuple(route.links) for route in problem.routes]
    # An id makes one trip, however long it queues, and routeSampler's matches take it so too.
    tally = nslp.tally_plates(problem, layout, reads, trip_gap=END)
    told: dict[str, Any] = {"read_rates": dict.fromkeys(layout.scanners, rate), "counter_error": 0}
    for name, readings in (
        ("nslp, told nothing of the sensors", tally.readings(counts)),
        ("nslp, told the read rate and that counts are exact", tally.readings(counts, **told)),
    ):
        estimates = dict(zip(candidates, nslp.estimate_flows(problem, layout, readings).routes.values(), strict=True))
        yield name, {edges: one.likely for edges, one in estimates.items()}, estimates
    loops: dict[Edges, float] = {(one.link,): one.total for one in counts}
    yield "routeSampler, true counts at every site", sample(home, folder, candidates, {**loops, **passes}, seed), {}
    matched = matches(candidates, layout, reads)
    yield "routeSampler, counts and plate matches", sample(home, folder, candidates, loops | matched, seed), {}
    scaled = {edges: total / rate ** len(edges) for edges, total in matched.items()}
    yield "the same, scaled up by the true read rate", sample(home, folder, candidates, loops | scaled, seed), {}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("network", "routes", "home"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        copy_demand(args.routes, folder)
        demand = routes_in(folder / "demand.xml")
        routes = [Route(f"r{n}", one, origin=one[0], destination=one[-1]) for n, one in enumerate(sorted(demand))]
        problem = Problem(routes)
        layout = nslp.solve(problem, Options(work_limit=5, schemes=1)).points[0].schemes[0]
        truth = drive(args.home, args.network, layout, folder)
        all_reads = read_plate_reads(folder / "plates.xml", options=ReadingOptions(links=layout.scanners))
        counts = read_counter_totals(folder / "counts.xml", options=ReadingOptions(links=layout.counters))
        passes: Flows = Counter((link,) for _, link in {(read.plate, read.link) for read in all_reads})
        print(f"{truth.total():,} of {demand.total():,} vehicles drove {len(truth)} routes, past ", end="")
        print(f"{len(layout.scanners)} scanners and {len(layout.counters)} counters: {len(all_reads):,} reads.\n")
        print("| Reads dropped | Method | Route error | In the 90% interval | Seconds |\n|--:|---|--:|--:|--:|")
        for loss in (0, LOSS):
            figures = defaultdict(list)
            for seed in range(SEEDS if loss else 1):
                rng, start = random.Random(seed), time.perf_counter()
                reads = [read for read in all_reads if rng.random() >= loss]
                runs = methods(args.home, folder, problem, layout, reads, counts, passes, 1 - loss, seed)
                for method, flows, estimates in runs:
                    error = sum(abs(flows.get(edges, 0) - truth[edges]) for edges in demand) / truth.total()
                    held = [one.likely_low - 0.5 <= truth[at] <= one.likely_high + 0.5 for at, one in estimates.items()]
                    figures[method].append((error, mean(held or [0]), time.perf_counter() - start))
                    start = time.perf_counter()
            for method, found in figures.items():
                error, share, seconds = map(mean, zip(*found, strict=True))
                print(f"| {loss:.0%} | {method} | {error:.1%} | {f'{share:.0%}' if share else ''} | {seconds:.1f} |")


if __name__ == "__main__":
    main()
