"""O-D pairs whose own flow no sensor can give.

Pairs that share a route can be known only as a sum, and so can any pair that shares a route with one of them. All
their routes therefore take the ends of one joint pair, so that nothing is shown as known under a single pair's name.
"""

from collections.abc import Sequence

from nslp._wording import count
from nslp.formats.dialect import Context, some
from nslp.formats.routes.drafts import Draft, Drafts, Pair

_EVERY, _IN_TURN = "+", "&"
_BY_ROAD = "(by road)"
# Every route of a joint pair carries its name, so a very long one is cut short.
_NAMED_ZONES = 30
_NOTED_PAIRS = 1000


def join_pairs(drafts: Drafts, routes: Sequence[Draft], context: Context) -> None:
    groups: dict[Pair, list[Pair]] = {}
    for route in routes:
        if route.pairs:
            _unite(groups, list(route.pairs))
    joint = [group for pair, group in groups.items() if group[0] == pair]
    names = {group[0]: _name(group) for group in joint}
    partial = {groups.get(pair, [pair])[0] for pair in drafts.partial_pairs if all(pair)}
    marked: dict[Pair, None] = {}
    for route in routes:
        own = next(iter(route.pairs)) if route.pairs else (route.origin, route.destination)
        first = groups[own][0] if own in groups else own
        route.origin, route.destination = names.get(first, first)
        if first in partial:
            marked[route.origin, route.destination] = None
            route.destination += _BY_ROAD
    if joint:
        context.note(
            drafts.name,
            f"no sensor can tell apart {count(len(groups), 'O-D pair')} that share routes, so they became "
            f"{count(len(joint), 'joint pair')}, each known only as a sum: "
            f"{some(map(_text, names.values()), _NOTED_PAIRS)}",
        )
    if marked:
        context.note(
            drafts.name,
            f"of {count(len(marked), 'O-D pair')} only the part on real roads can be known, and the destination is "
            f"marked {_BY_ROAD}: {some(map(_text, marked), _NOTED_PAIRS)}",
        )


def note_joint_pairs(drafts: Drafts, context: Context) -> None:
    """Name the joint pairs of a table that nslp wrote."""
    pairs = dict.fromkeys(_text((route.origin, route.destination)) for route in drafts.routes)
    if joint := [pair for pair in pairs if any(mark in pair for mark in (_EVERY, _IN_TURN, _BY_ROAD))]:
        context.note(
            drafts.name,
            f"no sensor can give the flow of each O-D pair that these stand for: {some(joint, _NOTED_PAIRS)}",
        )


def _unite(groups: dict[Pair, list[Pair]], pairs: list[Pair]) -> None:
    largest = max((groups.setdefault(pair, [pair]) for pair in pairs), key=len)
    for pair in pairs:
        if (group := groups[pair]) is not largest:
            largest += group
            groups.update(dict.fromkeys(group, largest))


def _name(group: list[Pair]) -> Pair:
    """1+2 to 3+4 is the sum of all four pairs; 1&2 to 3&4 is that of 1 to 3 and 2 to 4."""
    origins, destinations = (list(ends) for ends in zip(*group, strict=True))
    mark = _IN_TURN
    if len(set(origins)) * len(set(destinations)) == len(group):
        origins, destinations, mark = list(dict.fromkeys(origins)), list(dict.fromkeys(destinations)), _EVERY

    def end(zones: list[str]) -> str:
        more = [f"({len(zones) - _NAMED_ZONES} more)"] if len(zones) > _NAMED_ZONES else []
        return mark.join([zone or "?" for zone in zones[:_NAMED_ZONES]] + more) if len(zones) > 1 else zones[0]

    return end(origins), end(destinations)


def _text(pair: Pair) -> str:
    return f"{pair[0] or '?'} to {pair[1] or '?'}"
