"""Which scan group a trip belongs to."""

from collections.abc import Sequence

import numpy as np

from nslp.observability.groups import scan_groups, signatures
from nslp.observability.incidence import Mask, Numbering


class GroupIndex:
    """A layout's scan groups. `scanners` maps each group's leader to the links that read its trips."""

    def __init__(self, numbering: Numbering, scanners: Mask) -> None:
        self._ordered = numbering.incidence.ordered
        self.leaders = scan_groups(numbering.incidence, scanners)
        seen = signatures(numbering.incidence, scanners)
        self.scanners = {
            leader: tuple(map(numbering.link_ids.__getitem__, seen[leader].tolist()))
            for leader in np.flatnonzero(self.leaders == np.arange(len(self.leaders))).tolist()
        }
        self._found = {self._key(links): leader for leader, links in self.scanners.items()}

    def leader(self, scanners: Sequence[str]) -> int | None:
        """The leader of the group whose trips pass these scanners, if there is one."""
        return self._found.get(self._key(scanners))

    def _key(self, scanners: Sequence[str]) -> tuple[str, ...]:
        return tuple(scanners if self._ordered else sorted(scanners))
