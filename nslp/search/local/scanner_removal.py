"""A plain local search: for the paper's rule, which the annealer does not know, and while that is being compiled."""

from itertools import count

import numpy as np

from nslp.search.jit.loader import ready
from nslp.search.state.first_layouts import completed
from nslp.search.state.workspace import Workspace
from nslp.search.timing.schedule import Steps, Turn


def thin_out(work: Workspace, turn: Turn) -> Steps:
    """Replace one scanner after another while the layout stays valid: quiet links first, then at random."""
    instance = work.instance
    for attempt in count():
        while not work.hard:
            yield False
        start = instance.can_scan if instance.lone_routes else work.record.points[0].scanners
        scanners, improved = start.copy(), False
        links = np.flatnonzero(scanners & ~instance.has_scanner)
        noise = work.rng.lognormal(0, min(attempt, 5) / 5, len(links))
        for link in links[np.argsort(instance.incidence.links.sizes[links] * noise)]:
            if not instance.lone_routes and ready("annealer", turn.span):
                return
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
