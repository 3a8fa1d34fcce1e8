"""The local search under the paper's rule, which the annealer does not know."""

from itertools import count

import numpy as np

from nslp.search.schedule import Steps, Turn
from nslp.search.start import completed
from nslp.search.workspace import Workspace


def thin_out(work: Workspace, turn: Turn) -> Steps:
    """Replace one scanner after another while the rule holds: quiet links first, then in ever more random orders."""
    instance = work.instance
    links = np.flatnonzero(instance.can_scan & ~instance.has_scanner)
    for attempt in count():
        while not work.hard:
            yield False
        scanners, improved = instance.can_scan.copy(), False
        noise = work.rng.lognormal(0, min(attempt, 5) / 5, len(links))
        for link in links[np.argsort(instance.incidence.links.sizes[links] * noise)]:
            scanners[link] = False
            turn.span.clock.charge(instance.work())
            if instance.follows_rules(instance.place(scanners, instance.has_counter)) and (
                placement := completed(instance, scanners)
            ):
                improved |= work.record.offer(placement)
            else:
                scanners[link] = True
            yield True
        turn.judge(fruitful=improved)
        yield True
