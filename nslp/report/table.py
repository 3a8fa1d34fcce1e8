"""A result as a site list, for a spreadsheet or a data frame: one row for each sensor of each scheme."""

from collections.abc import Iterator, Sequence
from enum import Enum
from functools import cache
from typing import Any

from nslp.audit.results import Audit
from nslp.front import BudgetFront, Phasing
from nslp.problem import Sensor
from nslp.report.files import csv_from_lines, csv_line
from nslp.report.study import Answer, Site, Study, as_study, numbered_points, sensors, study_sites

Cells = tuple[object, ...]
# A sensor, and what the result says of it.
Entry = tuple[str, Sensor, Cells]

SENSOR_COLUMNS = ("link_id", "from_node_id", "to_node_id", "sensor", "state", "price")
_FAILURE = ("redundant", "lost_share", "lost_route_count", "lost_od_pair_count", "lost_link_count")


def to_csv(study: Answer, *, point: int | None = None) -> str:
    """The sensors of an audit, or of every point's schemes, or of one `point`, counted from 1.

    A plan in phases lists each sensor once, under the phase that buys it, up to the phase `point`.
    """
    table = _SiteList(as_study(study), point)
    # A million rows are made of a few thousand different parts, so each part is formatted once.
    tail = cache(lambda entry: csv_line(table.cells(entry)))

    def lines() -> Iterator[str]:
        for lead, entries in table.groups():
            start = f"{csv_line(lead)}," if lead else ""
            yield from (start + tail(entry) for entry in entries)

    return csv_from_lines(table.header, lines())


def to_frame(study: Answer, *, point: int | None = None) -> Any:
    """The table of `to_csv` as a pandas frame, with its ids unchanged."""
    import pandas  # slow to import

    table = _SiteList(as_study(study), point)
    tail = cache(lambda entry: [cell.value if isinstance(cell, Enum) else cell for cell in table.cells(entry)])
    rows = [(*lead, *tail(entry)) for lead, entries in table.groups() for entry in entries]
    return pandas.DataFrame(rows, columns=table.header)


class Whereabouts:
    """The columns that help to find a site. There are only those that some link can fill."""

    def __init__(self, sites: dict[str, Site], *, geographic: bool) -> None:
        self._geographic = geographic
        self._named = any(site.name for site in sites.values())
        self._measured = any(site.length is not None for site in sites.values())
        self._drawn = any(site.road and site.road.shape for site in sites.values())
        self.header = self._present("name", "length_m", ("longitude", "latitude") if geographic else ("x", "y"))

    def cells(self, site: Site) -> Cells:
        return self._present(site.name or None, site.length, site.middle(geographic=self._geographic) or (None, None))

    def _present(self, name: Any, length: Any, point: Sequence[Any]) -> tuple[Any, ...]:
        return (name,) * self._named + (length,) * self._measured + tuple(point) * self._drawn


class _SiteList:
    def __init__(self, study: Study, point: int | None) -> None:
        self._result, self._points = study.result, numbered_points(study.result, point)
        self._sites = study_sites(study)
        self._where = Whereabouts(self._sites, geographic=study.network.geographic)
        self._figure = "observed_share" if isinstance(study.result, BudgetFront) else "sensor_count"
        if isinstance(study.result, Audit):
            self._own: tuple[str, ...] = (*SENSOR_COLUMNS, *_FAILURE)
        elif isinstance(study.result, Phasing):
            self._own = ("phase", "budget", "cost", "observed_share", *SENSOR_COLUMNS)
        else:
            self._own = ("point", "cost", self._figure, "proven", "scheme", *SENSOR_COLUMNS, "in_every_scheme")
        self.header = (*self._own, *self._where.header)

    def groups(self) -> Iterator[tuple[Cells, Sequence[Entry | None]]]:
        """The cells that lead some rows, and those rows' sensors.

        A point that spends nothing still belongs on a chart drawn from this table, so it has one row, of None.
        """
        result = self._result
        if isinstance(result, Audit):
            yield (
                (),
                [(one.link, one.sensor, tuple(getattr(one, name) for name in _FAILURE)) for one in result.failures],
            )
        elif isinstance(result, Phasing):
            before: set[tuple[str, Sensor]] = set()
            for number, phase in enumerate(result.phases[: self._points[-1][0] if self._points else 0], 1):
                added = [(*placed, ()) for placed in sensors(phase.scheme) if placed not in before]
                yield (number, phase.budget, phase.cost, phase.observed_share), added or [None]
                before.update(sensors(phase.scheme))
        else:
            for number, point in self._points:
                shared = set(sensors(point.shared))
                for place, scheme in enumerate(point.schemes, 1):
                    entries = [(*placed, (placed in shared,)) for placed in sensors(scheme)]
                    yield (number, point.cost, getattr(point, self._figure), point.proven, place), entries or [None]

    def cells(self, entry: Entry | None) -> Cells:
        if entry is None:
            return (None,) * (len(self.header) - self.header.index("link_id"))
        link, sensor, said = entry
        site = self._sites[link]
        return *link_cells(site), sensor, site.state(sensor), site.price(sensor), *said, *self._where.cells(site)


def link_cells(site: Site) -> Cells:
    return site.id, *((site.road.from_node, site.road.to_node) if site.road else (None, None))
