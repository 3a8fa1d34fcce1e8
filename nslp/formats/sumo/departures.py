"""How many vehicles a SUMO vehicle or flow sends within the simulated time. SUMO counts in milliseconds."""

import math
import re
from dataclasses import dataclass

from nslp.errors import InputError
from nslp.formats.dialect import quoted
from nslp.formats.tables.xml_stream import Attributes

_SECOND = 1000
_HOUR = 3600 * _SECOND
_DAY = 24 * _HOUR
_RATES = ("vehsPerHour", "perHour", "period", "probability")
TRIGGERS = ("triggered", "containerTriggered", "split")


@dataclass(frozen=True)
class Clock:
    """The time that is simulated."""

    begin: int = 0
    end: int | None = None
    step: int = _SECOND

    @property
    def last(self) -> float:
        """The time of the last step. A vehicle due later never leaves."""
        if self.end is None:
            return math.inf
        return self.begin + max(0, math.ceil((self.end - self.begin) / self.step) - 1) * self.step

    def departure(self, place: str, given: Attributes, name: str) -> int:
        text = given.get(name, "begin")
        return self.begin if text in ("begin", "now", *TRIGGERS) else milliseconds(place, name, text)

    def is_endless(self, flow: Attributes) -> bool:
        """Whether SUMO ends the flow after a day, for want of another end."""
        return "end" not in flow and self.end is None and "number" not in flow

    def flow_size(self, place: str, flow: Attributes, scale: float) -> float:
        """For a random flow, the number to expect. A scale shortens the period."""
        begin = self.departure(place, flow, "begin")
        most = number(place, "number", flow["number"]) if "number" in flow else math.inf
        rated = any(name in flow for name in _RATES)
        end: float = math.inf if rated and "number" in flow else begin + _DAY
        if "end" in flow:
            end = milliseconds(place, "end", flow["end"])
            if end < begin:
                raise InputError(place, "the flow ends before it begins; correct `begin` or `end`")
        elif self.end is not None:
            end = self.end
        if not rated and "number" not in flow:
            raise InputError(place, "the flow has no size; give a number, vehsPerHour, period or probability")
        if (rate := _random_rate(place, flow)) is not None:
            span = min(end, self.last + self.step) - max(begin, self.begin)
            return scale * min(most, max(0, rate * span / _SECOND)) if rate else 0
        period = _period(place, flow) if rated else (end - begin) // max(1, most)
        if period is None or not scale:
            return 0
        if period <= 0:
            return scale * most if self.begin <= begin <= self.last else 0
        # Those due before the simulation begins are passed over at the period as given.
        passed = max(0, math.ceil((self.begin - begin) / period))
        if "number" not in flow:
            most = math.ceil((end - begin) / period)
        if passed >= most:
            return 0
        first, period = begin + passed * period, max(1, int(period / scale))
        size = most * scale - passed
        if not (rated and "number" in flow):
            size = min(size, (end - first) // period + 1)
        if self.end is not None:
            size = min(size, (self.last - first) // period + 1)
        return max(0, math.ceil(size))


def _random_rate(place: str, flow: Attributes) -> float | None:
    """Vehicles a second."""
    if "probability" in flow:
        return number(place, "probability", flow["probability"])
    found = re.fullmatch(r"exp\((.*)\)", flow.get("period", ""))
    return number(place, "period", found[1]) if found else None


def _period(place: str, flow: Attributes) -> int | None:
    """None where the rate is zero."""
    if "period" in flow:
        period = milliseconds(place, "period", flow["period"])
    else:
        name = "vehsPerHour" if "vehsPerHour" in flow else "perHour"
        if (rate := number(place, name, flow[name])) < 1e-9:
            return None
        period = int(_HOUR / rate + 0.5)
    if not period:
        raise InputError(place, "the flow has no size; give it a period of a millisecond or more")
    return period


def number(place: str, name: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < 1e15:
        raise InputError(place, f"{name}={quoted(text)} is not a number of zero or more; correct it")
    return value


def milliseconds(place: str, name: str, text: str) -> int:
    """From seconds, or a time written h:m:s or d:h:m:s."""
    parts = text.split(":")
    if len(parts) not in (3, 4):
        parts = [text]
    units = zip(parts[::-1], (_SECOND, 60 * _SECOND, _HOUR, _DAY), strict=False)
    return int(sum(number(place, name, part) * unit for part, unit in units) + 0.5)
