"""A result as a table for a spreadsheet: one row for each sensor of each scheme."""

from collections.abc import Iterator, Sequence

from nslp.audit.results import Audit
from nslp.front import BudgetFront, BudgetPoint, Point
from nslp.problem import Sensor
from nslp.report.files import csv_from_lines, csv_line, csv_text
from nslp.report.study import Site, Study, numbered_points, sensors, survey

_SENSOR = ("link_id", "from_node_id", "to_node_id", "sensor", "state", "price")
_FAILURE = ("redundant", "lost_share", "lost_route_count", "lost_od_pair_count", "lost_link_count")


def to_csv(study: Study, *, point: int | None = None) -> str:
    """The sensors of an audit, or of every point's schemes, or of one `point`, counted from 1."""
    result, sites = study.result, survey(study)
    points = numbered_points(result, point)
    if isinstance(result, Audit):
        rows = (
            (*_sensor_cells(sites[failure.link], failure.sensor), *(getattr(failure, name) for name in _FAILURE))
            for failure in result.failures
        )
        return csv_text((*_SENSOR, *_FAILURE), rows)
    figures = ("cost", "observed_share" if isinstance(result, BudgetFront) else "sensor_count", "proven")
    header = ("point", *figures, "scheme", *_SENSOR, "in_every_scheme")
    return csv_from_lines(header, _scheme_lines(points, figures, sites))


def _scheme_lines(
    points: Sequence[tuple[int, Point | BudgetPoint]], figures: Sequence[str], sites: dict[str, Site]
) -> Iterator[str]:
    # A million rows are made of a few thousand different parts, so each part is formatted once.
    tails = {
        (name, sensor): [csv_line((*_sensor_cells(site, sensor), shared)) for shared in (False, True)]
        for name, site in sites.items()
        for sensor in Sensor
    }
    for number, point in points:
        shared = set(sensors(point.shared))
        for scheme_number, scheme in enumerate(point.schemes, 1):
            lead = csv_line((number, *(getattr(point, name) for name in figures), scheme_number))
            yield from (f"{lead},{tails[placed][placed in shared]}" for placed in sensors(scheme))
            if not (scheme.scanners or scheme.counters):
                # The point that spends nothing still belongs on a chart drawn from this table.
                yield lead + "," * (len(_SENSOR) + 1)


def _sensor_cells(site: Site, sensor: Sensor) -> tuple[object, ...]:
    ends = (site.road.from_node, site.road.to_node) if site.road else (None, None)
    return site.id, *ends, sensor, site.state(sensor), site.price(sensor)
