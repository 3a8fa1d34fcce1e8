"""The sensors that are on the road, given a layout."""

from collections.abc import Sequence

from nslp.errors import InputError
from nslp.layout import Layout
from nslp.observability.incidence import Mask, Numbering
from nslp.problem import Problem, Sensor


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
