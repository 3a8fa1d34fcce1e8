"""The audit of a given layout."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import TypeVar

import numpy as np

from nslp.audit.results import Audit, Confusion, Failure, ScanGroup
from nslp.layout import Layout
from nslp.observability.blind import BlindSpace
from nslp.observability.catalogue import Catalogue
from nslp.observability.confusions import confusions
from nslp.observability.failures import critical_links, losses
from nslp.observability.groups import UNSCANNED, signatures
from nslp.observability.growth import error_growth
from nslp.observability.incidence import Floats, Ints, Lists, Mask, Numbering, mask_of
from nslp.observability.installed import allowed, installed
from nslp.observability.totals import target_totals, traffic
from nslp.problem import Problem, Sensor, Targets

# The lost flows named in one audit: each sensor's three lists get an equal part of it.
_MOST_NAMED = 150_000

Name = TypeVar("Name")


def check(problem: Problem, layout: Layout) -> Audit:
    """Audit a layout, together with the problem's existing sensors. Site rules only decide which links are critical."""
    numbering = Numbering(problem)
    scanners, counters = installed(problem, numbering, layout)
    catalogue = Catalogue(problem, numbering)
    space = BlindSpace.of(numbering.incidence, scanners, counters)
    known = catalogue.known(space, np.flatnonzero(counters))
    targets, weights = _targets(problem, numbering, catalogue)
    known_targets = catalogue.totals.take(targets[known[targets]])
    failures, needed = _failures(problem, numbering, catalogue, space, (scanners, counters), known, (targets, weights))
    can_scan, can_count = allowed(problem, numbering)
    critical = critical_links(
        numbering.incidence, can_scan | scanners, can_count | counters, catalogue.totals.take(targets)
    )
    return Audit(
        layout=Layout(numbering.ids(scanners), numbering.ids(counters)),
        observable=not space.dimension,
        targets_observed=len(known_targets) == len(targets),
        observed_share=math.fsum(weights[known]) / math.fsum(weights),
        observed_routes=tuple(compress(catalogue.route_ids, known[catalogue.routes])),
        unobserved_routes=tuple(compress(catalogue.route_ids, ~known[catalogue.routes])),
        observed_od_pairs=tuple(compress(catalogue.pair_ids, known[catalogue.pairs])),
        unobserved_od_pairs=tuple(compress(catalogue.pair_ids, ~known[catalogue.pairs])),
        observed_links=tuple(compress(catalogue.link_ids, known[catalogue.links])),
        unobserved_links=tuple(compress(catalogue.link_ids, ~known[catalogue.links])),
        confusions=_confusions(space, catalogue.route_ids),
        unsplit_groups=_unsplit_groups(
            numbering, scanners, space.leaders, known[catalogue.routes], catalogue.route_ids
        ),
        failures=failures,
        survives_failure=len(known_targets) == len(targets) and not np.any(needed & ~critical),
        critical_links=numbering.ids(critical),
        error_growth=error_growth(numbering.incidence, scanners, counters, known_targets, space.leaders),
    )


def _targets(problem: Problem, numbering: Numbering, catalogue: Catalogue) -> tuple[Ints, Floats]:
    """The targets' places in the catalogue, and a weight for every flow in it: zero unless it is a target."""
    totals = target_totals(problem, numbering.incidence)
    if problem.targets is Targets.ROUTES:
        places = totals.values
    else:
        places = np.arange(len(catalogue.totals))[catalogue.pairs if problem.targets is Targets.OD else catalogue.links]
    weights = np.zeros(len(catalogue.totals))
    weights[places] = traffic(problem, totals)
    return places, weights


def _pick(names: Sequence[Name], places: Ints) -> tuple[Name, ...]:
    return tuple(map(names.__getitem__, places.tolist()))


def _confusions(space: BlindSpace, route_ids: list[str]) -> tuple[Confusion, ...]:
    parts, missing = confusions(space)
    return tuple(
        Confusion(routes=_pick(route_ids, parts[part]), missing_readings=int(missing[part]))
        for part in np.lexsort((parts.values[parts.starts[:-1]], -parts.sizes))
    )


def _unsplit_groups(
    numbering: Numbering, scanners: Mask, leaders: Ints, known: Mask, route_ids: list[str]
) -> tuple[ScanGroup, ...]:
    scanned = np.flatnonzero(leaders != UNSCANNED)
    members = Lists.grouped(leaders[scanned], scanned, len(leaders))
    seen = signatures(numbering.incidence, scanners)
    return tuple(
        ScanGroup(scanners=_pick(numbering.link_ids, seen[leader]), routes=_pick(route_ids, members[leader]))
        for leader in np.unique(leaders[scanned[~known[scanned]]])
    )


def _failures(
    problem: Problem,
    numbering: Numbering,
    catalogue: Catalogue,
    space: BlindSpace,
    sensors: tuple[Mask, Mask],
    known: Mask,
    wanted: tuple[Ints, Floats],
) -> tuple[tuple[Failure, ...], Mask]:
    """What each sensor's failure loses, and the links where that includes a target."""
    targets, weights = wanted
    is_target, needed = mask_of(targets, len(known)), np.zeros(len(numbering.link_ids), np.bool_)
    places, volumes, whole = np.flatnonzero(known), traffic(problem, catalogue.totals), math.fsum(weights)
    most = max(1, _MOST_NAMED // (3 * max(1, int(np.count_nonzero(sensors)))))
    failures = []
    for link, changed in losses(numbering.incidence, space, *sensors, catalogue.totals.take(places)):
        lost = places[changed]
        needed[link] = is_target[lost].any()
        lost = lost[np.argsort(-volumes[lost], kind="stable")]
        routes, pairs, links = (
            lost[(kind.start <= lost) & (lost < kind.stop)] - kind.start
            for kind in (catalogue.routes, catalogue.pairs, catalogue.links)
        )
        failures.append(
            Failure(
                link=numbering.link_ids[link],
                sensor=Sensor.SCANNER if sensors[0][link] else Sensor.COUNTER,
                redundant=not len(lost),
                lost_share=math.fsum(weights[lost]) / whole,
                lost_route_count=len(routes),
                lost_od_pair_count=len(pairs),
                lost_link_count=len(links),
                lost_routes=_pick(catalogue.route_ids, routes[:most]),
                lost_od_pairs=_pick(catalogue.pair_ids, pairs[:most]),
                lost_links=_pick(catalogue.link_ids, links[:most]),
            )
        )
    return tuple(failures), needed
