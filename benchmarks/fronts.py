"""nslp, the paper's method and HiGHS on a folder of route files, or on seeded grids; one at a time.

Writes runs.jsonl, tables.md and cost-against-time.svg. A run that is already in runs.jsonl is not repeated.
"""

import argparse
import itertools
import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any

import psutil
from chart import cost_against_time
from grids import grid_routes
from methods import METHODS

from nslp import InputError
from nslp.formats import read_dataset

Run = dict[str, Any]
_SECONDS_BY_ROUTES = ((1000, 30), (5000, 60), (20_000, 120), (sys.maxsize, 180))


def route_files(folder: Path | None, output: Path) -> list[tuple[int, Path]]:
    """The files that hold routes, with how many, smallest first."""
    if folder is None:
        folder = output / "grids"
        folder.mkdir(exist_ok=True)
        for side, pairs in ((7, 100), (12, 600), (20, 3000)):
            rows = (f"{route.id},{' '.join(route.links)}\n" for route in grid_routes(side, pairs, seed=side))
            (folder / f"grid-{side}.csv").write_text("route_id,links\n" + "".join(rows))
    found = []
    for path in folder.glob("*.csv"):
        try:
            found.append((len(read_dataset(path).routes), path))
        except InputError as error:
            print(f"Skipped {error}", file=sys.stderr)
    return sorted(found)


def measure(method: str, path: Path, ratio: float, seconds: float, seed: int) -> Run:
    """Also samples the memory of the largest process."""
    command = [
        sys.executable,
        str(Path(__file__).with_name("methods.py")),
        *map(str, (method, path, ratio, seconds, seed)),
    ]
    peak, deadline = 0, time.monotonic() + 2 * seconds + 60
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        process = psutil.Process(child.pid)
        while time.monotonic() < deadline:
            with suppress(subprocess.TimeoutExpired):
                printed = child.communicate(timeout=0.25)[0]
                if child.returncode:
                    break
                return dict(json.loads(printed.splitlines()[-1]), mebibytes=peak >> 20)
            with suppress(psutil.Error):
                peak = max(peak, *(one.memory_info().rss for one in (process, *process.children(recursive=True))))
        child.kill()
    sys.exit(f"{method} failed or overran on {path}")


def tables(runs: list[Run]) -> str:
    """Medians over the seeds, with the range of the cost."""
    lines = []
    for ratio in sorted({run["ratio"] for run in runs}, reverse=True):
        lines += [
            f"\n### Price ratio {ratio:g}:1\n",
            "| Set | Limit s | Method | Seeds | Cost | Bound | Sensors | Bound | Worst gap | Proven "
            "| First s | Best s | End s | MiB |",
            "|---|--:|---|" + "--:|" * 11,
        ]
        ranked = sorted(runs, key=lambda run: (run["routes"], run["set"], list(METHODS).index(run["method"])))
        priced = (run for run in ranked if run["ratio"] == ratio)
        for (name, limit, method), group in itertools.groupby(
            priced, lambda run: (run["set"], run["limit"], run["method"])
        ):
            same = list(group)
            costs = [run["trace"][-1][1] for run in same]
            cells = [
                f"{median(costs):g}" + (f" ({min(costs):g}-{max(costs):g})" if len(set(costs)) > 1 else ""),
                *(
                    "" if same[0][key] is None else f"{median(run[key] for run in same):g}"
                    for key in ("cost_bound", "sensors", "sensor_bound")
                ),
                *_proofs(same),
                f"{median(run['trace'][0][0] for run in same):.2f}",
                f"{median(run['trace'][-1][0] for run in same):.1f}",
                f"{max(run['seconds'] for run in same):.1f}",
                str(max(run["mebibytes"] for run in same)),
            ]
            lines.append(f"| {name} | {limit:g} | {method} | {len(same)} | {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def _proofs(runs: list[Run]) -> tuple[str, str]:
    """The worst gap and the count of proven points, of the seed that did least well in each."""
    if runs[0].get("proven") is None:
        return "", ""
    least = min(runs, key=lambda run: run["proven"] / run["points"])
    return f"{max(run['worst_gap'] for run in runs):.1%}", f"{least['proven']} of {least['points']}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--ratios", type=float, nargs="+", default=[10.0, 3.0], help="scanner prices; a counter is 1")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--time-limit", type=float, help="seconds a run; by default 30 to 180, by size")
    parser.add_argument("--output", type=Path, default=Path("bench-results"))
    args = parser.parse_args()
    args.output.mkdir(parents=True, exist_ok=True)
    log = args.output / "runs.jsonl"
    runs: list[Run] = list(map(json.loads, log.read_text().splitlines())) if log.exists() else []
    subprocess.run([sys.executable, "-m", "nslp.search.compiled.priming"], check=True)

    files = route_files(args.folder, args.output)
    for seed, ratio, (routes, path), method in itertools.product(range(args.seeds), args.ratios, files, args.methods):
        limit = args.time_limit or next(seconds for most, seconds in _SECONDS_BY_ROUTES if routes <= most)
        run = {"set": path.stem, "routes": routes, "method": method, "ratio": ratio, "limit": limit, "seed": seed}
        # HiGHS places only scanners, so its layout is the same at every ratio.
        if any(run.items() <= done.items() for done in runs) or (method == "highs" and ratio != args.ratios[0]):
            continue
        runs.append(run | measure(method, path, ratio, limit, seed))
        print(run, "cost", runs[-1]["trace"][-1][1], "bound", runs[-1]["cost_bound"], file=sys.stderr, flush=True)
        with log.open("a") as file:
            print(json.dumps(runs[-1]), file=file)
    (args.output / "tables.md").write_text(tables(runs))
    first = [run for run in runs if run["ratio"] == args.ratios[0] and run["seed"] == 0]
    (args.output / "cost-against-time.svg").write_text(cost_against_time(first))
    print(tables(runs))


if __name__ == "__main__":
    main()
