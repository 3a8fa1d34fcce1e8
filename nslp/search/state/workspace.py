"""What the tasks on one instance share."""

from dataclasses import dataclass, field

import numpy as np

from nslp.search.instance import Instance
from nslp.search.jit.loader import is_loaded, ready, wait_if_compiling
from nslp.search.rows.pool import RowPool
from nslp.search.state.record import Record
from nslp.search.timing.clock import Deadline
from nslp.search.timing.schedule import Allowance, Steps

# CP-SAT alone usually proves an instance of this many routes before the kernels would have loaded.
_SMALL = 64
_HEAD_START = 1.0
# Kernels that have not loaded by now are being compiled, and the call's deadline left no time to wait for that.
_LOADING = 2.0


def is_small(instance: Instance) -> bool:
    return instance.route_count <= _SMALL


@dataclass(eq=False)
class Workspace:
    """`tightened` tells that the linear bound has added its rows to the pool. `curve` is the budget annealers' own.

    With `local_only` no bounds are wanted, and local search gets all of the time.
    """

    record: Record
    rng: np.random.Generator
    local_only: bool = False
    pool: RowPool = field(init=False)
    has_first_rows: bool = False
    tightened: bool = False
    curve: Record | None = None
    proof_seconds: float = 0.0

    def __post_init__(self) -> None:
        self.pool = RowPool(self.instance)

    @property
    def instance(self) -> Instance:
        return self.record.instance

    @property
    def small(self) -> bool:
        return is_small(self.instance)

    @property
    def hard(self) -> bool:
        """Whether more than CP-SAT is called for."""
        return self.local_only or not self.small or self.proof_seconds >= _HEAD_START

    def awaits_rows(self, deadline: Deadline) -> bool:
        """Whether CP-SAT should hold back until the linear bound has found its rows."""
        return not (self.small or self.tightened) and (
            deadline.clock.repeatable or deadline.clock.now() < _LOADING or is_loaded()
        )

    def solved(self) -> bool:
        return not self.record.open_sizes()

    def seed(self) -> int:
        return int(self.rng.integers(2**31))

    def await_kernels(self, allowance: Allowance) -> Steps:
        """A small instance never waits for the compiler: CP-SAT goes on, and it takes the kernels if they come."""
        while not (self.hard and ready(allowance.deadline)):
            if not self.small:
                wait_if_compiling(allowance.deadline)
            yield False
