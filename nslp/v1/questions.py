"""Each request as a dataclass, and which method, messages and answer go with it.

A question's fields are the arguments of the library function that answers it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from google.protobuf.message import Message

from nslp import _checks as checks
from nslp.audit.results import Audit
from nslp.bilevel.results import GreedyLayout, Replacement, Rule
from nslp.flows.readings import Readings
from nslp.flows.results import Flows
from nslp.flows.trials import Conditions, Simulation
from nslp.front import BudgetFront, Front, Phasing
from nslp.layout import Layout
from nslp.options import Options
from nslp.problem import Problem
from nslp.v1 import audit_pb2, bilevel_pb2, budget_pb2, flows_pb2, phases_pb2, service_pb2, simulate_pb2, solve_pb2

SERVICE = service_pb2.DESCRIPTOR.services_by_name["LayoutService"].full_name

_PARTS = {"problem": Problem, "options": Options, "layout": Layout, "readings": Readings, "conditions": Conditions}


@dataclass(frozen=True, kw_only=True)
class Question:
    problem: Problem

    def __post_init__(self) -> None:
        for name, value in self.arguments().items():
            if name in _PARTS:
                checks.typed(name, value, _PARTS[name])

    def arguments(self) -> dict[str, Any]:
        return {part.name: getattr(self, part.name) for part in fields(self)}


@dataclass(frozen=True, kw_only=True)
class SearchQuestion(Question):
    options: Options = field(default_factory=Options)


@dataclass(frozen=True, kw_only=True)
class BudgetQuestion(SearchQuestion):
    budget: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.put(self, budget=checks.amount("budget", self.budget))


@dataclass(frozen=True, kw_only=True)
class PhasesQuestion(SearchQuestion):
    phases: Sequence[float]

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.put(self, phases=checks.phases(self.phases))


@dataclass(frozen=True, kw_only=True)
class ReplaceQuestion(SearchQuestion):
    layout: Layout
    rule: Rule = Rule.EXACT
    list_up_to: int = 0
    max_ways: int = 1000

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.put(
            self,
            rule=checks.choice("rule", self.rule, Rule),
            list_up_to=checks.whole("list_up_to", self.list_up_to, 0),
            max_ways=checks.whole("max_ways", self.max_ways, 1),
        )


@dataclass(frozen=True, kw_only=True)
class CheckQuestion(Question):
    layout: Layout = field(default_factory=Layout)


@dataclass(frozen=True, kw_only=True)
class FlowsQuestion(CheckQuestion):
    readings: Readings = field(default_factory=Readings)


@dataclass(frozen=True, kw_only=True)
class SimulateQuestion(Question):
    layouts: Sequence[Layout]
    conditions: Conditions = field(default_factory=Conditions)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.put(self, layouts=checks.items("layouts", self.layouts, Layout))


@dataclass(frozen=True)
class Method:
    """An RPC. `function` is the name in `nslp` that answers it; `update` is the streamed message, if it streams."""

    name: str
    function: str
    question: type[Question]
    answer: type
    request: type[Message]
    update: type[Message] | None = None

    @property
    def searches(self) -> bool:
        return issubclass(self.question, SearchQuestion)

    @property
    def has_fronts(self) -> bool:
        """Whether the function reports fronts while it runs."""
        return self.answer in (Front, BudgetFront)


METHODS: Mapping[str, Method] = {
    method.name: method
    for method in (
        Method("Solve", "solve", SearchQuestion, Front, solve_pb2.SolveRequest),
        Method(
            "StreamSolve", "solve", SearchQuestion, Front, solve_pb2.StreamSolveRequest, solve_pb2.StreamSolveResponse
        ),
        Method("SolveBudget", "solve_budget", BudgetQuestion, BudgetFront, budget_pb2.SolveBudgetRequest),
        Method(
            "StreamSolveBudget",
            "solve_budget",
            BudgetQuestion,
            BudgetFront,
            budget_pb2.StreamSolveBudgetRequest,
            budget_pb2.StreamSolveBudgetResponse,
        ),
        Method("SolvePhases", "solve_phases", PhasesQuestion, Phasing, phases_pb2.SolvePhasesRequest),
        Method("Greedy", "greedy", Question, GreedyLayout, bilevel_pb2.GreedyRequest),
        Method("Replace", "replace", ReplaceQuestion, Replacement, bilevel_pb2.ReplaceRequest),
        Method("Check", "check", CheckQuestion, Audit, audit_pb2.CheckRequest),
        Method("EstimateFlows", "estimate_flows", FlowsQuestion, Flows, flows_pb2.EstimateFlowsRequest),
        Method("Simulate", "simulate", SimulateQuestion, Simulation, simulate_pb2.SimulateRequest),
    )
}
