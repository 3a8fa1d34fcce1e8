"""Time the writers and the report page on a synthetic front. Needs `pip install playwright`, and chromium on PATH."""

import itertools
import random
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright  # type: ignore[import-not-found, unused-ignore]

import nslp
from nslp.report import Study, to_csv, to_geojson, to_html, to_json, write_file

SIDE, POINTS, SCHEMES, FEWEST = 28, 300, 3, 1500

# One input event a frame; returns the milliseconds between frames.
FRAMES = """async (action) => {
  const [map, chart] = [document.querySelector("canvas"), document.getElementById("chart")];
  const { left, top, width, height } = map.getBoundingClientRect();
  const centre = { clientX: left + width / 2, clientY: top + height / 2 };
  const press = (target, key) => target.dispatchEvent(new KeyboardEvent("keydown", { key }));
  const times = [];
  for (let n = 0; n <= 120; n++) {
    if (action === "pan") press(map, n % 2 ? "ArrowLeft" : "ArrowRight");
    if (action === "zoom") map.dispatchEvent(new WheelEvent("wheel", { deltaY: n < 60 ? -18 : 18, ...centre }));
    if (action === "next point") press(chart, "ArrowRight");
    await new Promise(requestAnimationFrame);
    times.push(performance.now());
  }
  return times.slice(1).map((time, n) => time - times[n]);
}"""


def grid(rng: random.Random) -> nslp.Network:
    roads: dict[str, nslp.Road] = {}
    for x, y in itertools.product(range(SIDE), repeat=2):
        for dx, dy in ((1, 0), (0, 1)):
            if x + dx < SIDE and y + dy < SIDE:
                bends = [(x + dx * t + rng.gauss(0, 0.03), y + dy * t + rng.gauss(0, 0.03)) for t in (0.33, 0.67)]
                shape = ((x, y), *bends, (x + dx, y + dy))
                start, end = str(x * SIDE + y), str((x + dx) * SIDE + y + dy)
                for road in (nslp.Road(start, end, shape), nslp.Road(end, start, shape[::-1])):
                    roads[str(len(roads))] = road
    return nslp.Network(roads)


def synthetic_study() -> Study:
    """Sensors are placed at random: only their number matters here."""
    rng = random.Random(0)
    network = grid(rng)
    problem = nslp.Problem([nslp.Route(link, [link]) for link in network.roads])
    points = []
    for step in range(POINTS):
        count, scanners = FEWEST + POINTS - 1 - step, 400 + 2 * step
        pool = rng.sample(list(network.roads), count + 150)
        chosen = [pool[: count - 150] + rng.sample(pool[count - 150 :], 150) for _ in range(SCHEMES)]
        cost = scanners * problem.scanner_cost + (count - scanners) * problem.counter_cost
        point = nslp.Point(
            cost=cost,
            sensor_count=count,
            proven=False,
            cost_lower_bound=0.9 * cost,
            schemes=tuple(nslp.Scheme(links[:scanners], links[scanners:]) for links in chosen),
            schemes_exhausted=False,
            shared=nslp.Layout(pool[:scanners], pool[scanners : count - 150]),
        )
        points.append(point)
    front = nslp.Front(status=nslp.Status.FEASIBLE, stop_reason=nslp.StopReason.TIME_LIMIT, points=tuple(points))
    return Study(front, problem, network)


def time_page(path: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1440, "height": 860})
        page.goto(path.as_uri())
        loaded = page.evaluate("performance.getEntriesByType('navigation')[0].domContentLoadedEventEnd")
        print(f"Chromium {browser.version}: opens in {loaded:.0f} ms")
        for action in ("pan", "zoom", "next point"):
            frames = page.evaluate(FRAMES, action)
            slow = statistics.quantiles(frames, n=20)[-1]
            print(f"{action}: {statistics.median(frames):.0f} ms a frame, 95th percentile {slow:.0f} ms")


def main() -> None:
    study = synthetic_study()
    print(f"{len(study.network.roads)} links, {POINTS} points, {SCHEMES} schemes of {FEWEST} sensors or more")
    with tempfile.TemporaryDirectory() as folder:
        for suffix, make in (("html", to_html), ("json", to_json), ("csv", to_csv), ("geojson", to_geojson)):
            path, start = Path(folder, f"front.{suffix}"), time.perf_counter()
            write_file(path, make(study))
            print(f"{suffix}: {path.stat().st_size / 1e6:.1f} MB in {time.perf_counter() - start:.1f} s")
        time_page(Path(folder, "front.html"))


if __name__ == "__main__":
    main()
