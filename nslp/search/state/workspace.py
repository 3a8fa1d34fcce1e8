"""What the tasks on one instance share."""

from dataclasses import dataclass, field

import numpy as np

from nslp.search.instance import Instance
from nslp.search.jit.loader import is_loaded, ready
from nslp.search.rows.pool import Pool
from nslp.search.state.record import Record
from nslp.search.timing.clock import Span
from nslp.search.timing.schedule import Steps, Turn

# CP-SAT alone usually proves an instance of this many routes before the kernels would have loaded.
_SMALL = 64
_HEAD_START = 1.0
# Kernels that have not loaded by now are being compiled, which takes too long to wait for.
_LOADING = 2.0


@dataclass(eq=False)
class Workspace:
    """`seeded` tells that the pool has its first rows, and `tightened` that the linear bound has added its own."""

    record: Record
    rng: np.random.Generator
    pool: Pool = field(init=False)
    seeded: bool = False
    tightened: bool = False
    wandering: bool = False
    proof_seconds: float = 0.0

    def __post_init__(self) -> None:
        self.pool = Pool(self.instance)

    @property
    def instance(self) -> Instance:
        return self.record.instance

    @property
    def small(self) -> bool:
        return self.instance.route_count <= _SMALL

    @property
    def hard(self) -> bool:
        """Whether more than CP-SAT is called for."""
        return not self.small or self.proof_seconds >= _HEAD_START

    def awaits_rows(self, span: Span) -> bool:
        """Whether CP-SAT should hold back until the linear bound has found its rows."""
        return not (self.small or self.tightened) and (
            span.clock.repeatable or span.clock.now() < _LOADING or is_loaded("linear")
        )

    def solved(self) -> bool:
        return not self.record.open_sizes()

    def seed(self) -> int:
        return int(self.rng.integers(2**31))

    def await_kernel(self, name: str, turn: Turn) -> Steps:
        while not self.has_kernel(name, turn.span):
            yield False

    def has_kernel(self, name: str, span: Span) -> bool:
        return self.hard and ready(name, span)
