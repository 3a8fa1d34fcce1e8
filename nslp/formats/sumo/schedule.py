"""Which of the vehicles in SUMO's files it sends, and how many times."""

from collections import Counter

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats.dialect import Context, some
from nslp.formats.sumo.configuration import Scenario
from nslp.formats.sumo.departures import TRIGGERS, number
from nslp.formats.tables.xml_stream import Attributes

_NO_PLATES = ("bicycle", "pedestrian", "scooter", "wheelchair", "tram", "subway", "ship", "rail", "cable_car", "drone")


class Schedule:
    def __init__(self, scenario: Scenario) -> None:
        self.outside = 0
        self._scenario = scenario
        self._unsorted = self._endless = self._triggered = self._random = 0
        self._driven = False
        self._latest: int | None = None
        self._scales: dict[str, float] = {}
        self._classes: dict[str, str] = {"DEFAULT_BIKETYPE": "bicycle", "DEFAULT_RAILTYPE": "rail"}
        self._used: Counter[str] = Counter()
        self._members: dict[str, list[str]] = {}
        self._distribution: list[str] | None = None

    def start_route_file(self) -> None:
        """Route files must be sorted by departure. Additional files, which come first, need not."""
        self._latest = 0

    def start_type(self, element: str, place: str, attributes: Attributes) -> None:
        name, like = attributes.get("id", ""), attributes.get("refId", "")
        if element == "vTypeDistribution":
            self._distribution = self._members[name] = attributes.get("vTypes", "").split()
            return
        if self._distribution is not None:
            self._distribution.append(name or like)
        self._scales[name] = (
            number(place, "scale", attributes["scale"]) if "scale" in attributes else self._scales.get(like, 1)
        )
        self._classes[name] = attributes.get("vClass", self._classes.get(like, ""))

    def end_types(self) -> None:
        self._distribution = None

    def size(self, kind: str, place: str, given: Attributes, *, routed: bool) -> float | None:
        """The vehicles that an element sends; None if SUMO passes it over."""
        clock = self._scenario.clock
        time = "begin" if kind == "flow" else "depart"
        self._driven |= "arrival" in given
        vehicle_type = given.get("type", "DEFAULT_VEHTYPE")
        scale = self._scenario.scale * self._scales.get(vehicle_type, 1)
        try:
            departure = clock.departure(place, given, time)
            size = (
                clock.flow_size(place, given, scale)
                if kind == "flow"
                else scale * (clock.begin <= departure <= clock.last)
            )
        except InputError:
            # The time matters only within a configuration, and the size only with a route.
            if routed and (kind == "flow" or self._scenario.configured):
                raise
            return 1
        if given.get(time) in TRIGGERS:
            self._triggered += 1
        elif self._latest is not None and (size or departure > clock.last) and given.get("number") != "0":
            # SUMO's own output lists vehicles as they arrive.
            if departure < self._latest and (self._scenario.configured or not self._driven):
                self._unsorted += bool(size)
                if self._scenario.configured and size:
                    return None
            elif "line" not in given:
                self._latest = max(self._latest, departure)
        if not size and (clock.begin or clock.end is not None):
            self.outside += 1
            return None
        if kind == "flow" and routed:
            self._endless += clock.is_endless(given)
            self._random += "probability" in given or "exp" in given.get("period", "")
        self._used[vehicle_type] += 1
        return size

    def report(self, name: str, context: Context) -> None:
        unsorted = f"{count(self._unsorted, 'vehicle or flow element')} not sorted by departure"
        for found, text in (
            (self.outside, f"left out {count(self.outside, 'vehicle or flow element')} outside the simulated time"),
            (self._endless, f"took {count(self._endless, 'flow')} with no end to last 24 hours, as SUMO does"),
            (self._random, f"took the expected size of {count(self._random, 'random flow')}"),
            (self._triggered, f"counted {count(self._triggered, 'vehicle')} that SUMO sends only when triggered"),
            (self._unsorted and not self._scenario.configured, f"counted {unsorted}, which SUMO would ignore"),
        ):
            if found:
                context.note(name, text)
        if self._unsorted and self._scenario.configured:
            context.warn(name, f"left out {unsorted}, as SUMO does; sort the file with its sort_routes.py")
        mixed = [member for name in self._used for member in self._members.get(name, ())]
        if scaled := [name for name in self._used if self._scales.get(name, 1) != 1]:
            context.note(name, f"applied the scale of type {some(scaled)}")
        if scaled := [name for name in mixed if self._scales.get(name, 1) != 1]:
            context.note(name, f"did not apply the scale of type {some(scaled)} within a distribution")
        classes = {self._classes.get(name, "") for name in (*self._used, *mixed)}
        if plateless := sorted(kind for kind in classes if kind.startswith(_NO_PLATES)):
            context.note(name, f"counted vehicles of class {some(plateless)} too, though they carry no plate")
