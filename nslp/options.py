"""How long and how hard to search."""

from collections.abc import Sequence
from dataclasses import dataclass

from nslp import _checks as checks
from nslp.layout import Layout

DEFAULT_TIME_LIMIT = 60.0


@dataclass(frozen=True, kw_only=True)
class Options:
    """Settings of one search.

    Attributes:
        time_limit: Seconds. Left out, it is 60, or unlimited when there is a `work_limit`.
        schemes: The most schemes to return at each point.
        seed: Seeds every random choice.
        gap: Stop once every point is within this fraction of its bound.
        cores: The most cores to use. Left out, all that the process may run on.
        work_limit: Makes the search repeatable: it runs on one core and stops after this much counted work, in units
            of roughly a second. The same seed and work limit give the same answer unless `time_limit` comes first.
        warm_start: Earlier layouts to start from. Each is checked; one that does not fit the problem is ignored.
    """

    time_limit: float | None = None
    schemes: int = 3
    seed: int = 0
    gap: float = 0.0
    cores: int | None = None
    work_limit: float | None = None
    warm_start: Sequence[Layout] = ()

    def __post_init__(self) -> None:
        checks.put(
            self,
            schemes=checks.whole("schemes", self.schemes, 1),
            seed=checks.whole("seed", self.seed, 0),
            gap=checks.amount("gap", self.gap, 1),
            warm_start=checks.items("warm_start", self.warm_start, Layout),
        )
        for field in ("time_limit", "work_limit"):
            if getattr(self, field) is not None:
                checks.put(self, **{field: checks.amount(field, getattr(self, field), 1e9)})
        if self.cores is not None:
            checks.put(self, cores=checks.whole("cores", self.cores, 1))
