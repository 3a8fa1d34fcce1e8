"""Confusions: the independent parts into which the blind flows split."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nslp.observability.blind import BlindSpace
from nslp.observability.groups import UNSCANNED
from nslp.observability.incidence import Ints, Lists


def confusions(space: BlindSpace) -> tuple[Lists, Ints]:
    """The unknown routes of each confusion, and its number of independent blind flows.

    Routes are confused when a basic blind flow changes both. These are the connected parts of the readings' matroid,
    so they do not depend on the basis.
    """
    count, free = len(space.leaders), space.followers[space.free]
    leading = space.leaders[space.followers]
    bound = np.concatenate((space.pinned, np.unique(leading[leading != UNSCANNED])))
    movers = Lists.of([space.movers(route) for route in bound[:, None]])
    edges = np.ones(len(movers.values), np.bool_), (bound[movers.owners], space.followers[movers.values])
    labels = connected_components(sparse.coo_array(edges, (count, count)), directed=False)[1]
    unknown = np.union1d(free, bound[movers.sizes > 0])
    names, parts = np.unique(labels[unknown], return_inverse=True)
    return Lists.grouped(parts, unknown, len(names)), np.bincount(labels[free], minlength=count)[names]
