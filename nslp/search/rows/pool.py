"""The rows found so far, which every task adds to and reads."""

from collections.abc import Iterable
from threading import Lock

from nslp.search.instance import Instance
from nslp.search.rows.row import Row, Variables


class RowPool:
    """Every valid layout meets these rows, so they hold at every price and point. Safe to share between threads."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.variables = Variables(instance)
        self._rows: dict[Row, None] = {}
        self._lock = Lock()

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def rows(self) -> list[Row]:
        with self._lock:
            return list(self._rows)

    def add(self, rows: Iterable[Row]) -> int:
        """Keep the rows, and count the new ones."""
        given = dict.fromkeys(rows)
        with self._lock:
            before = len(self._rows)
            self._rows.update(given)
            return len(self._rows) - before
