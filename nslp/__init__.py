"""Sensor layouts that make route flows known. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from nslp.bilevel.results import GreedyLayout, Replacement, Rule, Way, Ways
from nslp.dataset import Dataset, Network, Road
from nslp.errors import InputError, NslpError
from nslp.front import Baseline, BudgetFront, BudgetPoint, Conflict, Front, Point, Status, StopReason
from nslp.layout import ErrorGrowth, Layout, Scheme
from nslp.options import Options
from nslp.problem import Allowed, Link, Problem, Route, Sensor, Targets

if TYPE_CHECKING:
    from nslp.bilevel.first_level import greedy
    from nslp.bilevel.replacement import replace
    from nslp.search.budget import solve_budget
    from nslp.search.solve import solve

# Loaded on first use, so that a client pays for neither ortools nor numba.
_LAZY = {
    "greedy": "nslp.bilevel.first_level",
    "replace": "nslp.bilevel.replacement",
    "solve": "nslp.search.solve",
    "solve_budget": "nslp.search.budget",
}

__all__ = [
    "Allowed",
    "Baseline",
    "BudgetFront",
    "BudgetPoint",
    "Conflict",
    "Dataset",
    "ErrorGrowth",
    "Front",
    "GreedyLayout",
    "InputError",
    "Layout",
    "Link",
    "Network",
    "NslpError",
    "Options",
    "Point",
    "Problem",
    "Replacement",
    "Road",
    "Route",
    "Rule",
    "Scheme",
    "Sensor",
    "Status",
    "StopReason",
    "Targets",
    "Way",
    "Ways",
    "greedy",
    "replace",
    "solve",
    "solve_budget",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'nslp' has no attribute {name!r}")
        return getattr(import_module(_LAZY[name]), name)
