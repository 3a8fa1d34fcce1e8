"""The sensors that are on the road, given a layout, and those that the site rules allow."""

from collections.abc import Sequence

import numpy as np

from nslp.errors import InputError
from nslp.layout import Layout
from nslp.observability.incidence import Mask, Numbering
from nslp.problem import Allowed, Problem, Sensor


def allowed(problem: Problem, numbering: Numbering) -> tuple[Mask, Mask]:
    """The links that have or may get a scanner, and those that have or may get a counter."""
    scanners, counters = np.ones((2, len(numbering.link_ids)), np.bool_)
    counters &= not problem.scanners_only
    for link in problem.links:
        number, rule = numbering.link_index[link.id], problem.allowed_on(link)
        scanners[number] = link.existing is Sensor.SCANNER or rule in (Allowed.BOTH, Allowed.SCANNER)
        counters[number] &= link.existing is None and rule in (Allowed.BOTH, Allowed.COUNTER)
        counters[number] |= link.existing is Sensor.COUNTER
    return scanners, counters


def installed(
    problem: Problem, numbering: Numbering, layout: Layout, failed: Sequence[str] = (), failed_field: str = "failed"
) -> tuple[Mask, Mask]:
    """The scanners and counters of the layout, with the existing ones and without the failed ones."""
    scanners, counters = numbering.masks(layout)
    for link in problem.links:
        number = numbering.link_index[link.id]
        if link.existing is Sensor.SCANNER:
            if counters[number]:
                raise InputError(
                    f"layout.counters[{layout.counters.index(link.id)}]",
                    f"link {link.id!r} has an existing scanner, which stays; take it out of the counters",
                )
            scanners[number] = True
        elif link.existing is Sensor.COUNTER:
            counters[number] = not scanners[number]
    for index, name in enumerate(failed):
        place = numbering.link_index.get(name)
        if place is None or not (scanners[place] or counters[place]):
            raise InputError(f"{failed_field}[{index}]", f"link {name!r} has no sensor; name a link of the layout")
        scanners[place] = counters[place] = False
    return scanners, counters
