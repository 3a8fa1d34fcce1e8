"""Budget curves of nslp beside two simple rules, at the default prices.

Usage: python benchmarks/budgets.py ROUTES BUDGET [SECONDS]
"""

import sys
from dataclasses import replace

import numpy as np

import nslp
from nslp.formats import read_dataset
from nslp.observability.blind import BlindSpace
from nslp.observability.incidence import Mask
from nslp.observability.totals import traffic
from nslp.search.instance import Encoding
from nslp.search.jit.cache import prime
from nslp.search.jit.loader import KERNEL_MODULES
from nslp.search.local.layouts.annealer import LayoutAnnealer

Curve = list[tuple[float, float]]


class Rules:
    """Each rule adds one sensor at a time. Every share on its curve is computed exactly."""

    def __init__(self, problem: nslp.Problem, budget: float) -> None:
        self._encoding = Encoding(problem)
        self._weights = traffic(problem, self._encoding.targets)
        whole = np.round(self._weights * 1e12 / self._weights.sum()).astype(np.int64)
        self._instance = replace(self._encoding.instance, totals=self._encoding.targets, weights=whole)
        self._limit = int(budget / self._encoding.unit)
        routes = self._instance.incidence.routes
        self._busiest = np.argsort(-np.bincount(routes.values, self._weights[routes.owners]), kind="stable")

    def _point(self, masks: Mask) -> tuple[float, float]:
        known = BlindSpace.of(self._instance.incidence, masks[0], masks[1]).known(self._encoding.targets)
        return self._encoding.money(self._instance.cost(*masks)), self._weights[known].sum() / self._weights.sum()

    def busiest_first(self) -> Curve:
        masks, curve = np.zeros((2, self._instance.link_count), np.bool_), [(0.0, 0.0)]
        for link in self._busiest:
            masks[0, link] = True
            if self._instance.cost(*masks) > self._limit:
                break
            curve.append(self._point(masks))
        return curve

    def gain_per_cost(self) -> Curve:
        """Tries a scanner and a counter on every link at each step. Ties go to the busiest link."""
        instance = self._instance
        annealer = LayoutAnnealer(instance, 0, 0)
        masks, curve = np.zeros((2, instance.link_count), np.bool_), [(0.0, 0.0)]
        while True:
            annealer.go_to(*masks)
            missed, cost, best, chosen = annealer.missed, annealer.cost, -1.0, None
            for link in self._busiest[~masks[0, self._busiest]]:
                for kind in (0,) if masks[1, link] else (0, 1):
                    trial = masks.copy()
                    trial[:, link] = kind == 0, kind == 1
                    annealer.go_to(*trial)
                    if (
                        annealer.cost <= self._limit
                        and (gain := (missed - annealer.missed) / (annealer.cost - cost)) > best
                    ):
                        best, chosen = gain, trial
            if chosen is None or not missed:
                return curve
            masks = chosen
            curve.append(self._point(masks))


def share_at(curve: Curve, budget: float) -> float:
    return max(share for cost, share in curve if cost <= budget)


def main() -> None:
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    problem, budget = nslp.Problem(read_dataset(sys.argv[1]).routes), float(sys.argv[2])
    for kernel in KERNEL_MODULES:
        prime(kernel)
    front = nslp.solve_budget(problem, budget, nslp.Options(time_limit=float(sys.argv[3]) if sys.argv[3:] else 60))
    ours = [(point.cost, point.observed_share) for point in front.points]
    rules = Rules(problem, budget)
    rivals = {"busiest first": rules.busiest_first(), "gain per cost": rules.gain_per_cost()}
    steps = [budget * part for part in (0.1, 0.25, 0.5, 0.75, 1)]
    print("| Method |", " | ".join(f"{step:,.0f}" for step in steps), "|\n|---|" + "--:|" * len(steps))
    for name, curve in ({"nslp": ours} | rivals).items():
        print(f"| {name} |", " | ".join(f"{share_at(curve, step):.1%}" for step in steps), "|")
    proven = sum(point.proven for point in front.points)
    gap = max(point.share_upper_bound - point.observed_share for point in front.points)
    print(f"\nnslp: {proven} of {len(ours)} points proven in {front.elapsed_seconds:.1f} s; worst gap {gap:.1%}.")
    print(f"No layout within the budget makes more than {front.share_upper_bound:.1%} known.")
    for name, curve in rivals.items():
        ahead = [cost for cost, share in curve if share > share_at(ours, cost) + 1e-9]
        print(f"{name} is ahead at {len(ahead)} of its {len(curve)} costs {ahead or ''}")


if __name__ == "__main__":
    main()
