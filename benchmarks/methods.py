"""One measurement, in a process of its own, printed as JSON.

Usage: python benchmarks/methods.py METHOD ROUTES PRICE_RATIO SECONDS SEED
"""

import json
import math
import sys
import time
from dataclasses import asdict, dataclass, field

import numpy as np

import nslp
from nslp.formats import example, read_dataset


@dataclass
class Measurement:
    """`trace` has the seconds and cost of each cheaper layout. A bound is None if it does not cover all layouts.

    `worst_gap` is the largest share of a point's cost that lies above its bound, and `proven` counts points.
    """

    trace: list[tuple[float, float]] = field(default_factory=list)
    cost_bound: float | None = None
    sensors: int = 0
    sensor_bound: int | None = None
    points: int = 1
    proven: int | None = None
    worst_gap: float | None = None
    seconds: float = 0.0

    def note(self, started: float, cost: float) -> None:
        self.seconds = time.monotonic() - started
        if not self.trace or cost < self.trace[-1][1]:
            self.trace.append((self.seconds, cost))


def with_nslp(problem: nslp.Problem, seconds: float, seed: int) -> Measurement:
    """Default settings, streamed from a server that has had time to load its kernels."""
    from nslp_client import Client

    found = Measurement()
    with Client() as client:
        client.solve(nslp.Problem(example("toy").routes))
        time.sleep(2)
        started = time.monotonic()
        for front in client.stream_solve(problem, nslp.Options(time_limit=seconds, seed=seed)):
            found.note(started, front.points[0].cost)
    found.cost_bound, found.sensor_bound = front.cost_lower_bound, front.sensor_count_lower_bound
    found.sensors, found.points = front.points[-1].sensor_count, len(front.points)
    found.proven = sum(point.proven for point in front.points)
    found.worst_gap = max(1 - point.cost_lower_bound / point.cost for point in front.points)
    return found


def with_paper(problem: nslp.Problem, seconds: float, seed: int) -> Measurement:
    """The paper's greedy, then replacement under the paper's rule. Only the end of that is timed."""
    found, greedy, replace = Measurement(), nslp.greedy, nslp.replace
    started = time.monotonic()
    first = greedy(problem)
    found.note(started, first.cost)
    options = nslp.Options(time_limit=max(0, seconds - found.seconds), seed=seed, schemes=1)
    points = replace(problem, first.layout, options, rule=nslp.Rule.PAPER).front.points
    found.note(started, points[0].cost)
    found.sensors, found.points = points[-1].sensor_count, len(points)
    return found


def with_highs(problem: nslp.Problem, seconds: float, seed: int) -> Measurement:
    """HiGHS on the paper's first level, with the rows of far-apart routes added when a solution breaks them.

    SciPy reports a solution only when a solve ends. A last one that still breaks rows is completed greedily.
    """
    from scipy import optimize, sparse

    from nslp.observability.groups import scan_groups
    from nslp.search.instance import Encoding
    from nslp.search.rows.distinctness import group_rows
    from nslp.search.rows.first_rows import add_first_rows
    from nslp.search.rows.pool import RowPool
    from nslp.search.timing.clock import Clock

    found, started = Measurement(sensor_bound=0), time.monotonic()
    encoding = Encoding(problem)
    instance, deadline = encoding.instance, Clock(nslp.Options(time_limit=seconds)).deadline()
    pool, links = RowPool(instance), np.random.default_rng(seed).permutation(instance.link_count)
    add_first_rows(pool, deadline)
    scanners, everywhere = np.zeros(len(links), np.bool_), np.ones(instance.route_count, np.bool_)
    while not deadline.over():
        rows = list({tuple(link for link in row.variables if link in pool.variables.scanner) for row in pool.rows})
        entries = np.ones(sum(map(len, rows))), np.concatenate(rows), np.cumsum([0, *map(len, rows)])
        # The seed shuffles the columns, since SciPy does not pass one on.
        matrix = sparse.csr_array(entries, shape=(len(rows), len(links)))[:, links]
        ones, limits = np.ones(len(links)), {"time_limit": deadline.left()}
        covering = optimize.LinearConstraint(matrix, 1)
        result = optimize.milp(ones, integrality=ones, bounds=(0, 1), constraints=covering, options=limits)
        if result.x is None:
            break
        scanners[links] = result.x > 0.5
        found.sensor_bound = max(found.sensor_bound or 0, math.ceil(max(result.mip_dual_bound, 0) - 1e-6))
        if not pool.add(group_rows(pool.variables, scan_groups(instance.incidence, scanners), scanners, everywhere)):
            break
    placed = [nslp.Link(name, existing=nslp.Sensor.SCANNER) for name in encoding.numbering.ids(scanners)]
    found.sensors = len(nslp.greedy(nslp.Problem(problem.routes, placed)).layout.scanners)
    found.note(started, found.sensors * problem.scanner_cost)
    return found


METHODS = {"nslp": with_nslp, "paper": with_paper, "highs": with_highs}

if __name__ == "__main__":
    method, path, ratio, limit, seed = sys.argv[1:]
    priced = nslp.Problem(read_dataset(path).routes, scanner_cost=float(ratio), counter_cost=1)
    print(json.dumps(asdict(METHODS[method](priced, float(limit), int(seed)))))
