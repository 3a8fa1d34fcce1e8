"""Readings as equations over the route flows."""

from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from math import lcm

import numpy as np
from scipy import sparse

from nslp import _checks as checks
from nslp.errors import InputError
from nslp.flows.readings import GroupTotal, Readings
from nslp.flows.signatures import GroupIndex
from nslp.observability.blind import BlindSpace
from nslp.observability.echelon import Matrix
from nslp.observability.groups import UNSCANNED
from nslp.observability.growth import pass_matrix
from nslp.observability.incidence import Ints, Lists, Mask, Numbering
from nslp.observability.subtraction import Subtraction
from nslp.problem import Sensor


class Equations:
    """One row for each scan group that has a reading, then one for each counter that has.

    Attributes:
        matrix: How often each route counts in each row.
        readings: What each row read.
        names: The sensor type and links of each row.
        counters: The links of the counters' rows.
        space: The blind flows of these rows. A group with no reading counts as unscanned.
    """

    def __init__(self, numbering: Numbering, scanners: Mask, counters: Mask, readings: Readings) -> None:
        self._incidence = numbering.incidence
        groups = GroupIndex(numbering, scanners)
        group_totals, self.unmatched_groups = _group_totals(groups, set(numbering.ids(scanners)), readings)
        counter_totals = _counter_totals(numbering.ids(counters), readings)
        self.group_count = len(group_totals)
        self.missing_group_count = len(groups.scanners) - len(group_totals)
        self.missing_counters = tuple(link for link in numbering.ids(counters) if link not in counter_totals)
        self.names = [(Sensor.SCANNER, groups.scanners[leader]) for leader in group_totals]
        self.names += [(Sensor.COUNTER, (link,)) for link in counter_totals]
        self._decimals = [*group_totals.values(), *counter_totals.values()]
        self.readings = np.array(self._decimals, np.float64)

        self._heads: Ints = np.array(list(group_totals), np.int64)
        self.counters = numbering.numbers(counter_totals)
        leaders = np.where(np.isin(groups.leaders, self._heads), groups.leaders, UNSCANNED)
        self.space = BlindSpace(self._incidence, leaders, self.counters)
        scanned = np.flatnonzero(leaders != UNSCANNED)
        members = Lists.grouped(leaders[scanned], scanned, len(leaders)).take(self._heads)
        rows = members, self._incidence.links.take(self.counters)
        self.matrix = sparse.vstack([pass_matrix(part, len(leaders)) for part in rows], format="csr")
        self.matrix.sum_duplicates()

    def exact_solution(self) -> tuple[Matrix, int] | None:
        """Route flows of any sign that give exactly the readings, as integers over a denominator; None if none do."""
        fractions = [Fraction(value) for value in self._decimals]
        unit = lcm(*{fraction.denominator for fraction in fractions})
        readings = np.array([fraction.numerator * (unit // fraction.denominator) for fraction in fractions], object)
        flows = np.zeros(self._incidence.route_count, object)
        flows[self._heads] = readings[: self.group_count]
        subtraction = Subtraction(self._incidence, self.space, self.counters)
        unexplained = readings[self.group_count :] - subtraction.passes.dot(flows)
        if subtraction.balances.dot(unexplained).any():
            return None
        flows = flows * subtraction.denominator + subtraction.response.transposed().dot(unexplained)
        return flows, unit * subtraction.denominator


def _group_totals(
    groups: GroupIndex, scanners: set[str], readings: Readings
) -> tuple[dict[int, Decimal], tuple[GroupTotal, ...]]:
    """The total of each group by its leader, and the totals that fit no group."""
    totals: dict[int, Decimal] = defaultdict(Decimal)
    unmatched, failed = [], set(readings.failed)
    for index, group in enumerate(readings.groups):
        for link in group.scanners:
            if link not in scanners:
                raise InputError(f"readings.groups[{index}].scanners", no_sensor(link, Sensor.SCANNER, link in failed))
        if (leader := groups.leader(group.scanners)) is None:
            unmatched.append(group)
        else:
            # Without scan order, the same scanners in another order are the same group.
            totals[leader] += checks.decimal(group.total)
    return dict(sorted(totals.items())), tuple(unmatched)


def _counter_totals(counters: tuple[str, ...], readings: Readings) -> dict[str, Decimal]:
    """The total of each working counter, in link order. What a failed counter read is dropped."""
    admitted = {*counters, *readings.failed}
    for index, counter in enumerate(readings.counters):
        if counter.link not in admitted:
            raise InputError(f"readings.counters[{index}].link", no_sensor(counter.link, Sensor.COUNTER, False))
    totals = {counter.link: checks.decimal(counter.total) for counter in readings.counters}
    return {link: totals[link] for link in counters if link in totals}


def no_sensor(link: str, sensor: Sensor, failed: bool) -> str:
    if failed:
        return f"the sensor on link {link!r} is listed as failed; total the groups without it"
    return f"link {link!r} has no {sensor} in this layout; give the layout that took the readings, or drop this total"
