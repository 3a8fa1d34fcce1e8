"""Sensor layouts that make route flows known. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from nslp.audit.results import Audit, Confusion, Failure, ScanGroup
from nslp.bilevel.results import GreedyLayout, Replacement, Rule, Way, Ways
from nslp.dataset import Dataset, Network, Road
from nslp.errors import InputError, NslpError
from nslp.flows.readings import CounterTotal, GroupTotal, Leg, Period, PlateRead, Readings, Tally
from nslp.flows.results import (
    CounterHealth,
    Estimate,
    Flows,
    Health,
    PeriodFlows,
    Residual,
    ScannerHealth,
    TravelTime,
    UnlistedRoute,
)
from nslp.flows.trials import Conditions, SimulatedPoint, Simulation
from nslp.front import Baseline, BudgetFront, BudgetPoint, Conflict, Front, Phase, Phasing, Point, Status, StopReason
from nslp.layout import ErrorGrowth, Layout, Scheme
from nslp.options import Options
from nslp.problem import Allowed, Link, Problem, Route, Sensor, Targets

if TYPE_CHECKING:
    from nslp.audit.check import check
    from nslp.bilevel.first_level import greedy
    from nslp.bilevel.replacement import replace
    from nslp.flows.estimate import estimate_flows
    from nslp.flows.plates import tally_plates
    from nslp.flows.simulate import simulate
    from nslp.search.budget import solve_budget
    from nslp.search.phases import solve_phases
    from nslp.search.solve import solve

# Loaded on first use, so that a client pays for neither ortools nor numba.
_LAZY = {
    "check": "nslp.audit.check",
    "estimate_flows": "nslp.flows.estimate",
    "greedy": "nslp.bilevel.first_level",
    "replace": "nslp.bilevel.replacement",
    "simulate": "nslp.flows.simulate",
    "solve": "nslp.search.solve",
    "solve_budget": "nslp.search.budget",
    "solve_phases": "nslp.search.phases",
    "tally_plates": "nslp.flows.plates",
}

__all__ = [
    "Allowed",
    "Audit",
    "Baseline",
    "BudgetFront",
    "BudgetPoint",
    "Conditions",
    "Conflict",
    "Confusion",
    "CounterHealth",
    "CounterTotal",
    "Dataset",
    "ErrorGrowth",
    "Estimate",
    "Failure",
    "Flows",
    "Front",
    "GreedyLayout",
    "GroupTotal",
    "Health",
    "InputError",
    "Layout",
    "Leg",
    "Link",
    "Network",
    "NslpError",
    "Options",
    "Period",
    "PeriodFlows",
    "Phase",
    "Phasing",
    "PlateRead",
    "Point",
    "Problem",
    "Readings",
    "Replacement",
    "Residual",
    "Road",
    "Route",
    "Rule",
    "ScanGroup",
    "ScannerHealth",
    "Scheme",
    "Sensor",
    "SimulatedPoint",
    "Simulation",
    "Status",
    "StopReason",
    "Tally",
    "Targets",
    "TravelTime",
    "UnlistedRoute",
    "Way",
    "Ways",
    "check",
    "estimate_flows",
    "greedy",
    "replace",
    "simulate",
    "solve",
    "solve_budget",
    "solve_phases",
    "tally_plates",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'nslp' has no attribute {name!r}")
        return getattr(import_module(_LAZY[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})
