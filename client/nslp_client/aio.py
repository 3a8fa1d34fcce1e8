"""The asyncio client."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Sequence
from contextlib import aclosing, suppress
from typing import Any, Self, cast

from nslp import BudgetFront, Front, GreedyLayout, Layout, Options, Phasing, Problem, Replacement, Rule
from nslp.audit.results import Audit
from nslp.flows.readings import Readings
from nslp.flows.results import Flows
from nslp.flows.trials import Conditions, Simulation
from nslp_client.call import POLL_SECONDS, Call, Stop
from nslp_client.channel import Address, Channel
from nslp_client.client import DEFAULTS, USUAL
from nslp_client.tls import Tls


class AsyncClient:
    """`Client` for asyncio, with the same methods and arguments. Cancelling a task cancels its call."""

    def __init__(self, address: Address = None, *, token: str | None = None, tls: Tls | None = None) -> None:
        self._channel = Channel(address, token, tls)

    async def solve(
        self,
        problem: Problem,
        options: Options = DEFAULTS,
        *,
        on_front: Callable[[Front], object] | None = None,
        stop: Stop | None = None,
        timeout: float | None = None,
    ) -> Front:
        call = Call(self._channel, "StreamSolve", timeout, problem=problem, options=options)
        return cast(Front, await _answer(call, on_front, stop))

    def stream_solve(
        self, problem: Problem, options: Options = DEFAULTS, *, stop: Stop | None = None, timeout: float | None = None
    ) -> AsyncGenerator[Front, None]:
        return _stream(Call(self._channel, "StreamSolve", timeout, problem=problem, options=options), stop)

    async def solve_budget(
        self,
        problem: Problem,
        budget: float,
        options: Options = DEFAULTS,
        *,
        on_front: Callable[[BudgetFront], object] | None = None,
        stop: Stop | None = None,
        timeout: float | None = None,
    ) -> BudgetFront:
        call = Call(self._channel, "StreamSolveBudget", timeout, problem=problem, budget=budget, options=options)
        return cast(BudgetFront, await _answer(call, on_front, stop))

    def stream_solve_budget(
        self,
        problem: Problem,
        budget: float,
        options: Options = DEFAULTS,
        *,
        stop: Stop | None = None,
        timeout: float | None = None,
    ) -> AsyncGenerator[BudgetFront, None]:
        call = Call(self._channel, "StreamSolveBudget", timeout, problem=problem, budget=budget, options=options)
        return _stream(call, stop)

    async def solve_phases(
        self, problem: Problem, phases: Sequence[float], options: Options = DEFAULTS, *, timeout: float | None = None
    ) -> Phasing:
        call = Call(self._channel, "SolvePhases", timeout, problem=problem, phases=phases, options=options)
        return cast(Phasing, await _answer(call))

    async def greedy(self, problem: Problem, *, timeout: float | None = None) -> GreedyLayout:
        return cast(GreedyLayout, await _answer(Call(self._channel, "Greedy", timeout, problem=problem)))

    async def replace(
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
        listing = {"rule": rule, "list_up_to": list_up_to, "max_ways": max_ways}
        call = Call(self._channel, "Replace", timeout, problem=problem, layout=layout, options=options, **listing)
        return cast(Replacement, await _answer(call))

    async def check(self, problem: Problem, layout: Layout, *, timeout: float | None = None) -> Audit:
        return cast(Audit, await _answer(Call(self._channel, "Check", timeout, problem=problem, layout=layout)))

    async def estimate_flows(
        self, problem: Problem, layout: Layout, readings: Readings, *, timeout: float | None = None
    ) -> Flows:
        call = Call(self._channel, "EstimateFlows", timeout, problem=problem, layout=layout, readings=readings)
        return cast(Flows, await _answer(call))

    async def simulate(
        self,
        problem: Problem,
        layouts: Sequence[Layout],
        conditions: Conditions = USUAL,
        *,
        timeout: float | None = None,
    ) -> Simulation:
        call = Call(self._channel, "Simulate", timeout, problem=problem, layouts=layouts, conditions=conditions)
        return cast(Simulation, await _answer(call))

    async def close(self) -> None:
        await asyncio.to_thread(self._channel.close)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


async def _fronts(call: Call, stop: Stop | None, *, watch: bool) -> AsyncGenerator[Any, None]:
    loop, woken = asyncio.get_running_loop(), asyncio.Event()

    def wake() -> None:
        # A cancelled call may end after its loop has closed.
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(woken.set)

    call.start(wake, watch=watch)
    try:
        while not call.answer.done():
            with suppress(TimeoutError):
                async with asyncio.timeout(None if stop is None else POLL_SECONDS):
                    await woken.wait()
            woken.clear()
            if (front := call.poll(stop)) is not None:
                yield front
    finally:
        call.cancel()


async def _stream(call: Call, stop: Stop | None) -> AsyncGenerator[Any, None]:
    async with aclosing(_fronts(call, stop, watch=True)) as fronts:
        async for front in fronts:
            yield front
    yield call.answer.result()


async def _answer(call: Call, on_front: Callable[[Any], object] | None = None, stop: Stop | None = None) -> object:
    async with aclosing(_fronts(call, stop, watch=on_front is not None)) as fronts:
        async for front in fronts:
            if on_front is not None:
                on_front(front)
    return call.answer.result()
