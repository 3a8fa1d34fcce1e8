"""A plain local search: for the paper's rule, which the annealer does not know, and while that is being compiled."""

from itertools import count

import numpy as np

from nslp.search.jit.loader import ready
from nslp.search.state.first_layouts import completed
from nslp.search.state.workspace import Workspace
from nslp.search.timing.schedule import Allowance, Steps


def remove_scanners(workspace: Workspace, allowance: Allowance) -> Steps:
    """Replace one scanner after another while the layout stays valid: quiet links first, then at random."""
    instance = workspace.instance
    for attempt in count():
        while not workspace.hard:
            yield False
        start = instance.can_scan if instance.lone_routes else workspace.record.points[0].scanners
        scanners, improved = start.copy(), False
        links = np.flatnonzero(scanners & ~instance.has_scanner)
        noise = workspace.rng.lognormal(0, min(attempt, 5) / 5, len(links))
        for link in links[np.argsort(instance.incidence.links.sizes[links] * noise)]:
            if not instance.lone_routes and ready(allowance.deadline):
                return
            scanners[link] = False
            allowance.deadline.clock.charge(instance.work())
            if instance.follows_rules(instance.place(scanners, instance.has_counter)) and (
                placement := completed(instance, scanners)
            ):
                improved |= workspace.record.offer(placement)
            else:
                scanners[link] = True
            yield True
        allowance.judge(fruitful=improved)
        yield True
