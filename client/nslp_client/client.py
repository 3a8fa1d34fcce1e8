"""The blocking client."""

import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import Any, Self, cast

from nslp import BudgetFront, Front, GreedyLayout, Layout, Options, Phasing, Problem, Replacement, Rule
from nslp.audit.results import Audit
from nslp.flows.readings import Readings
from nslp.flows.results import Flows
from nslp.flows.trials import Conditions, Simulation
from nslp_client.call import POLL_SECONDS, Call, Stop
from nslp_client.channel import Address, Channel
from nslp_client.tls import Tls

DEFAULTS = Options()
USUAL = Conditions()


class Client:
    """The functions of `nslp`, answered by a server. One client may serve many threads.

    `address` is "HOST:PORT", or several replicas in a list or joined by commas. Left out, the client starts a private
    server and ends it on `close`. `token` is sent as a bearer token; beyond loopback it needs `tls`.

    Every method takes a `timeout` in seconds, which becomes the gRPC deadline; a search returns its best result just
    before it. Bad input raises `nslp.InputError`, and any other failure `ServiceError`.
    """

    def __init__(self, address: Address = None, *, token: str | None = None, tls: Tls | None = None) -> None:
        self._channel = Channel(address, token, tls)

    def solve(
        self,
        problem: Problem,
        options: Options = DEFAULTS,
        *,
        on_front: Callable[[Front], object] | None = None,
        stop: Stop | None = None,
        timeout: float | None = None,
    ) -> Front:
        """The front of cost against sensor count. `on_front` sees the fronts before it; `stop` ends the search."""
        call = Call(self._channel, "StreamSolve", timeout, problem=problem, options=options)
        return cast(Front, _answer(call, on_front, stop))

    def stream_solve(
        self, problem: Problem, options: Options = DEFAULTS, *, stop: Stop | None = None, timeout: float | None = None
    ) -> Generator[Front, None, None]:
        """Each better front, and last the answer. A slow reader skips fronts; closing the generator ends the search."""
        return _stream(Call(self._channel, "StreamSolve", timeout, problem=problem, options=options), stop)

    def solve_budget(
        self,
        problem: Problem,
        budget: float,
        options: Options = DEFAULTS,
        *,
        on_front: Callable[[BudgetFront], object] | None = None,
        stop: Stop | None = None,
        timeout: float | None = None,
    ) -> BudgetFront:
        """The front of cost against observed share, up to `budget`. Otherwise like `solve`."""
        call = Call(self._channel, "StreamSolveBudget", timeout, problem=problem, budget=budget, options=options)
        return cast(BudgetFront, _answer(call, on_front, stop))

    def stream_solve_budget(
        self,
        problem: Problem,
        budget: float,
        options: Options = DEFAULTS,
        *,
        stop: Stop | None = None,
        timeout: float | None = None,
    ) -> Generator[BudgetFront, None, None]:
        """`solve_budget`, streamed like `stream_solve`."""
        call = Call(self._channel, "StreamSolveBudget", timeout, problem=problem, budget=budget, options=options)
        return _stream(call, stop)

    def solve_phases(
        self, problem: Problem, phases: Sequence[float], options: Options = DEFAULTS, *, timeout: float | None = None
    ) -> Phasing:
        """Nested layouts, for the new money of each phase."""
        call = Call(self._channel, "SolvePhases", timeout, problem=problem, phases=phases, options=options)
        return cast(Phasing, _answer(call))

    def greedy(self, problem: Problem, *, timeout: float | None = None) -> GreedyLayout:
        """The paper's greedy all-scanner layout."""
        return cast(GreedyLayout, _answer(Call(self._channel, "Greedy", timeout, problem=problem)))

    def replace(
        self,
        problem: Problem,
        layout: Layout,
        options: Options = DEFAULTS,
        *,
        rule: Rule = Rule.EXACT,
        list_up_to: int = 0,
        max_ways: int = 1000,
        timeout: float | None = None,
    ) -> Replacement:
        """Which scanners of `layout` can give way to counters."""
        listing = {"rule": rule, "list_up_to": list_up_to, "max_ways": max_ways}
        call = Call(self._channel, "Replace", timeout, problem=problem, layout=layout, options=options, **listing)
        return cast(Replacement, _answer(call))

    def check(self, problem: Problem, layout: Layout, *, timeout: float | None = None) -> Audit:
        """What `layout` makes known, and what is lost if each sensor fails."""
        return cast(Audit, _answer(Call(self._channel, "Check", timeout, problem=problem, layout=layout)))

    def estimate_flows(
        self, problem: Problem, layout: Layout, readings: Readings, *, timeout: float | None = None
    ) -> Flows:
        """The flows that `readings` imply. Reduce plate reads to totals first, with `nslp.tally_plates`."""
        call = Call(self._channel, "EstimateFlows", timeout, problem=problem, layout=layout, readings=readings)
        return cast(Flows, _answer(call))

    def simulate(
        self,
        problem: Problem,
        layouts: Sequence[Layout],
        conditions: Conditions = USUAL,
        *,
        timeout: float | None = None,
    ) -> Simulation:
        """The expected error of each layout's flows, from seeded surveys under these `conditions`."""
        call = Call(self._channel, "Simulate", timeout, problem=problem, layouts=layouts, conditions=conditions)
        return cast(Simulation, _answer(call))

    def close(self) -> None:
        """Cancel the calls in progress, and end the private server if there is one."""
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _fronts(call: Call, stop: Stop | None, *, watch: bool) -> Generator[Any, None, None]:
    woken = threading.Event()
    call.start(woken.set, watch=watch)
    try:
        while not call.answer.done():
            # On Windows, Ctrl-C does not end a wait that has no timeout.
            woken.wait(POLL_SECONDS)
            woken.clear()
            if (front := call.poll(stop)) is not None:
                yield front
    finally:
        call.cancel()


def _stream(call: Call, stop: Stop | None) -> Generator[Any, None, None]:
    yield from _fronts(call, stop, watch=True)
    yield call.answer.result()


def _answer(call: Call, on_front: Callable[[Any], object] | None = None, stop: Stop | None = None) -> object:
    with closing(_fronts(call, stop, watch=on_front is not None)) as fronts:
        for front in fronts:
            if on_front is not None:
                on_front(front)
    return call.answer.result()
