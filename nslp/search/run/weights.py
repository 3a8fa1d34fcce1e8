"""A problem in which targets may be missed: what each weighs, and how much of that weight is within reach."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nslp import _checks as checks
from nslp.errors import InputError
from nslp.front import Conflict
from nslp.observability.incidence import Ints
from nslp.observability.totals import traffic
from nslp.search.instance import Encoding, Instance
from nslp.search.run.conflicts import target_conflicts

_WEIGHT_DIGITS = 13


@dataclass(frozen=True)
class OutOfReach:
    """The weight that is missed even with every allowed sensor, and why."""

    weight: int
    conflicts: tuple[Conflict, ...]


def weighted_instance(encoding: Encoding) -> Instance:
    if encoding.problem.survive_failure:
        raise InputError("problem.survive_failure", "a budget does not plan for failures; leave it out, or use solve")
    weights = _whole_weights(encoding)
    instance = replace(encoding.instance, totals=encoding.targets, weights=weights)
    if len(weights) != instance.route_count:
        return instance
    # The distinctness rows excuse the first route of each group, so that should be the lightest.
    return replace(instance, order=np.argsort(np.argsort(_route_weights(encoding, weights), kind="stable")))


def out_of_reach(encoding: Encoding, instance: Instance) -> OutOfReach:
    weights = instance.weights
    assert weights is not None
    space = instance.blind_space(instance.can_scan)
    unknown = instance.unknown(space)
    unknown = unknown[np.argsort(-weights[unknown], kind="stable")][: np.count_nonzero(weights[unknown])]
    return OutOfReach(int(weights[unknown].sum()), target_conflicts(encoding, space, unknown))


def _whole_weights(encoding: Encoding) -> Ints:
    """The targets' weights as whole numbers, exact to 13 digits of their total. None that counts becomes zero."""
    weights = traffic(encoding.problem, encoding.targets)
    exponent = _WEIGHT_DIGITS - math.ceil(math.log10(weights.sum()))
    whole = np.array([round(checks.decimal(weight).scaleb(exponent)) for weight in weights.tolist()], np.int64)
    whole = np.maximum(whole, weights > 0)
    return whole // int(np.gcd.reduce(whole))


def _route_weights(encoding: Encoding, weights: Ints) -> Ints:
    found = np.zeros(encoding.instance.route_count, np.int64)
    found[encoding.targets.values] = weights[encoding.targets.owners]
    return found
