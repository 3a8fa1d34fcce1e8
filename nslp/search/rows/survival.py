"""Cuts from the flows that one failure would hide."""

import numpy as np

from nslp.observability.blind import BlindSpace
from nslp.observability.failures import failure_flows
from nslp.observability.incidence import Mask
from nslp.search.rows.rank_cuts import target_cuts
from nslp.search.rows.row import Row, Variables


def failure_cuts(variables: Variables, space: BlindSpace, scanners: Mask, counters: Mask, most: int) -> list[Row]:
    """Cuts that a layout breaks, from the flows of fewest routes. There are none only if no failure loses a target."""
    instance = variables.instance
    assert instance.critical is not None
    links, flows = failure_flows(instance.incidence, space, scanners, counters)
    chosen = np.flatnonzero(~instance.critical[links])
    # Each failure gets one cut before any gets a second.
    chosen = chosen[np.lexsort((flows.columns.sizes[chosen], links[chosen]))]
    ranks = np.arange(len(chosen)) - np.searchsorted(links[chosen], links[chosen])
    rows: list[Row] = []
    for index in chosen[np.lexsort((flows.columns.sizes[chosen], ranks))].tolist():
        working = scanners.copy()
        working[links[index]] = False
        rows += target_cuts(variables, flows.row(index), working)
        if len(rows) >= most:
            break
    return rows
