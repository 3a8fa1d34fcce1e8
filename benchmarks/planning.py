"""Time audits and count open flows on route files: `python benchmarks/planning.py FILE...` prints a Markdown table."""

import argparse
import random
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import nslp
from nslp import CounterTotal, GroupTotal, Layout, Options, Problem, Readings
from nslp.formats import read_dataset

NOISE = 0.03


def layouts(problem: Problem) -> Iterator[tuple[str, Layout]]:
    yield "observable", nslp.solve(problem, Options(time_limit=10, schemes=1)).points[0].schemes[0]
    links = sorted({link for route in problem.routes for link in route.links})
    random.Random(0).shuffle(links)
    tenth = len(links) // 10
    yield "10% scanners, 20% counters", Layout(links[:tenth], links[tenth : 3 * tenth])
    yield "all counters", Layout(counters=links)


def noisy_readings(problem: Problem, layout: Layout) -> Readings:
    rng, scanners = random.Random(0), set(layout.scanners)
    groups: Counter[tuple[str, ...]] = Counter()
    passes: Counter[str] = Counter()
    for route in problem.routes:
        flow = round(route.flow or 20)
        groups[tuple(sorted(link for link in route.links if link in scanners))] += flow
        for link in route.links:
            passes[link] += flow
    return Readings(
        [GroupTotal(seen, round(total * rng.gauss(1, NOISE))) for seen, total in groups.items() if seen],
        [CounterTotal(link, round(passes[link] * rng.gauss(1, NOISE))) for link in layout.counters],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", metavar="FILE", nargs="+", type=Path)
    print("| Routes | Layout | Audit, s | Open flows | Of them tight |\n|---|---|--:|--:|--:|")
    for path in parser.parse_args().files:
        problem = Problem(read_dataset(path).routes)
        for name, layout in layouts(problem):
            readings = noisy_readings(problem, layout)
            start = time.perf_counter()
            nslp.check(problem, layout)
            seconds = time.perf_counter() - start
            flows = nslp.estimate_flows(problem, layout, readings)
            estimates = [*flows.routes.values(), *flows.od_pairs.values(), *flows.links.values()]
            tight = [estimate.tight for estimate in estimates if estimate.value is None]
            routes = f"{path.stem} ({len(problem.routes):,})"
            print(f"| {routes} | {name} | {seconds:.1f} | {len(tight):,} | {sum(tight):,} |", flush=True)


if __name__ == "__main__":
    main()
