"""The last check of every scheme, from the problem alone."""

import logging

import numpy as np

from nslp.errors import InputError
from nslp.front import StopReason
from nslp.layout import Layout, Scheme
from nslp.observability.blind import is_observable, known_totals
from nslp.observability.failures import needed_links
from nslp.observability.groups import scan_groups
from nslp.observability.growth import error_growth
from nslp.observability.interruption import interruptible
from nslp.search.instance import Encoding, Instance, Placement
from nslp.search.timing.clock import Clock

_GRACE = 0.5
# For the cube of the number of counters, at worst.
_GROWTH_SECONDS = 3e-10
# Most of that work cannot be interrupted, so only this much may start when it would end past the limit.
_LATE_GROWTH_SECONDS = 0.1

Checked = tuple[Placement, Scheme]


class Verifier:
    """Takes only the two sets of links from the search, and remembers its verdicts."""

    def __init__(self, encoding: Encoding, instance: Instance, clock: Clock) -> None:
        self.slowest = 0.0
        self._has_passed_one = False
        self._clock = clock
        self._encoding = encoding
        self._instance = instance
        self._verdicts: dict[bytes, Checked | None] = {}

    def __contains__(self, placement: Placement) -> bool:
        return placement.packed in self._verdicts

    def check(self, placement: Placement, *, trusted: bool = True) -> Checked | None:
        """The layout with its true size and score, and its scheme; None if it is not valid or came too late."""
        verdicts, started = self._verdicts, self._clock.elapsed()
        if placement.packed not in verdicts:
            # Its work is not counted, because what is remembered depends on timing.
            with interruptible(lambda _: self._has_passed_one and self._late()):
                verdicts[placement.packed] = verdict = self._judge(placement)
                self._has_passed_one |= verdict is not None
                if trusted and (verdict is None or verdict[0].key != placement.key):
                    logging.getLogger("nslp").warning("A layout from the search failed the exact check.")
            self.slowest = max(self.slowest, self._clock.elapsed() - started)
        return verdicts.get(placement.packed)

    def _late(self) -> bool:
        return self._clock.reason(_GRACE) is StopReason.TIME_LIMIT

    def read(self, layout: Layout) -> Placement | None:
        """A user's layout, still unchecked; None if it names a link that the problem lacks."""
        try:
            return self._instance.place(*self._encoding.numbering.masks(layout))
        except InputError:
            return None

    def forget_all_but(self, placements: list[Placement]) -> None:
        kept = {placement.packed for placement in placements}
        self._verdicts = {packed: verdict for packed, verdict in self._verdicts.items() if packed in kept}

    def _judge(self, placement: Placement) -> Checked | None:
        instance, numbering, totals = self._instance, self._encoding.numbering, self._encoding.targets
        scanners, counters = placement.scanners, placement.counters
        if not instance.follows_rules(placement):
            return None
        missed = 0
        leaders = scan_groups(numbering.incidence, scanners)
        if instance.totals is None:
            if not is_observable(numbering.incidence, leaders, counters):
                return None
        else:
            known = known_totals(numbering.incidence, leaders, np.flatnonzero(counters), totals)
            if instance.weights is not None:
                missed = int(instance.weights[~known].sum())
            elif not known.all():
                return None
            totals = totals.take(np.flatnonzero(known))
        if instance.critical is not None and np.any(
            needed_links(numbering.incidence, scanners, counters, totals) & ~instance.critical
        ):
            return None
        growth = None
        # Error growth is only advice, so it gives way to the time limit.
        seconds = _GROWTH_SECONDS * np.count_nonzero(counters) ** 3
        if seconds < _LATE_GROWTH_SECONDS or not self._clock.reason(-seconds):
            with interruptible(lambda _: self._late()):
                growth = error_growth(numbering.incidence, scanners, counters, totals, leaders)
        scheme = Scheme(numbering.ids(scanners), numbering.ids(counters), growth)
        return instance.place(scanners, counters, missed), scheme
