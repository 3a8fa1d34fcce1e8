"""Every route, O-D and link flow of a problem, in one numbering."""

import numpy as np

from nslp.observability.blind import BlindSpace
from nslp.observability.incidence import Ints, Lists, Mask, Numbering
from nslp.observability.totals import link_totals, od_totals, route_totals
from nslp.problem import Problem


class Catalogue:
    """`totals` holds the routes, then the O-D pairs, then the links in use; each slice picks out one kind."""

    def __init__(self, problem: Problem, numbering: Numbering) -> None:
        used, on_links = link_totals(numbering.incidence)
        self._used = used
        self.route_ids = [route.id for route in problem.routes]
        self.pair_ids, in_pairs = od_totals(problem)
        self.link_ids = [numbering.link_ids[link] for link in used.tolist()]
        kinds = route_totals(np.arange(len(self.route_ids))), in_pairs, on_links
        self.totals = Lists.sized(
            np.concatenate([kind.sizes for kind in kinds]), np.concatenate([kind.values for kind in kinds])
        )
        self.routes = slice(0, len(self.route_ids))
        self.pairs = slice(self.routes.stop, self.routes.stop + len(in_pairs))
        self.links = slice(self.pairs.stop, len(self.totals))

    def known(self, space: BlindSpace, counters: Ints) -> Mask:
        """Which flows are known. That of a link with one of the `counters` is, and would be the slowest to prove."""
        known = np.zeros(len(self.totals), np.bool_)
        known[self.links] = np.isin(self._used, counters)
        rest = np.flatnonzero(~known)
        known[rest] = space.known(self.totals.take(rest))
        return known
