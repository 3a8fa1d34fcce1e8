"""From drafts to distinct routes with distinct ids."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats import limits
from nslp.formats.dialect import Context, quoted, some
from nslp.formats.routes.drafts import Draft, Drafts
from nslp.formats.routes.pairs import join_pairs
from nslp.problem import Route


def finish_routes(drafts: Drafts, context: Context) -> tuple[Route, ...]:
    _check(drafts)
    kept, merged = _merge(drafts, tuple)
    if merged:
        context.note(
            drafts.name,
            f"merged {count(len(merged), 'route')} into identical ones and added the flows: "
            f"{some(draft.id for draft in merged)}",
        )
    _name_apart(drafts, kept, context)
    join_pairs(drafts, kept, context)
    if 0 < (blank := sum(draft.flow is None for draft in kept)) < len(kept):
        context.note(drafts.name, f"no flow is given for {count(blank, 'route')}")
    routes = []
    for draft in kept:
        try:
            routes.append(
                Route(draft.id, draft.links, origin=draft.origin, destination=draft.destination, flow=draft.flow)
            )
        except InputError as error:
            raise InputError(f"{drafts.place(draft)}, {error.field}", error.reason) from None
    return tuple(routes)


def _check(drafts: Drafts) -> None:
    if not drafts.routes:
        raise InputError(drafts.name, "it holds no routes; give a file with at least one")
    total = 0
    for draft in drafts.routes:
        if not draft.links:
            raise InputError(drafts.place(draft), f"route {quoted(draft.id)} has no links; list them, or remove it")
        total += len(draft.links)
        if len(draft.links) > limits.ROUTE_LINKS or total > limits.TOTAL_ROUTE_LINKS:
            raise too_long(drafts.place(draft))


def too_long(place: str) -> InputError:
    return InputError(
        place,
        f"a route may pass {limits.ROUTE_LINKS:,} links, and all routes {limits.TOTAL_ROUTE_LINKS:,}; this passes "
        "the limit, so shorten it or give fewer routes",
    )


def _merge(drafts: Drafts, key: Callable[[Sequence[str]], tuple[str, ...]]) -> tuple[list[Draft], list[Draft]]:
    """The first draft of each key with the flows of all, and the others."""
    kept: dict[tuple[str, ...], Draft] = {}
    merged = []
    for draft in drafts.routes:
        first = kept.setdefault(key(draft.links), draft)
        if first is draft:
            continue
        merged.append(draft)
        if draft.flow is not None:
            first.flow = (first.flow or 0) + draft.flow
        own, other = (first.origin, first.destination), (draft.origin, draft.destination)
        if own != other or first.pairs or draft.pairs:
            first.pairs = first.pairs or {own: None}
            first.pairs.update(draft.pairs or {other: None})
            first.origin = own[0] if own[0] == other[0] else ""
            first.destination = own[1] if own[1] == other[1] else ""
    return list(kept.values()), merged


def _name_apart(drafts: Drafts, kept: list[Draft], context: Context) -> None:
    uses = Counter(draft.id for draft in kept)
    if len(uses) == len(kept):
        return
    taken = {name for name, times in uses.items() if times == 1}
    seen: Counter[str] = Counter()
    for draft in kept:
        if uses[draft.id] == 1:
            continue
        stem = "_".join(filter(None, (draft.origin, draft.destination, draft.id)))
        if seen[stem] and not drafts.loose_ids:
            raise InputError(
                drafts.place(draft), f"another route already has the id {quoted(draft.id)}; give each its own"
            )
        while True:
            seen[stem] += 1
            draft.id = stem if seen[stem] == 1 else f"{stem}_{seen[stem]}"
            if draft.id not in taken:
                break
        taken.add(draft.id)
        example = draft.id
    context.note(drafts.name, f"route ids repeat, so those routes are named by O-D pair and id, as {quoted(example)}")


def merge_over_connectors(drafts: Drafts, connectors: Collection[str], context: Context) -> None:
    """Keep one route for each sequence of real roads."""

    def roads(links: Sequence[str]) -> tuple[str, ...]:
        return tuple(link for link in links if link not in connectors)

    _check(drafts)
    if roadless := [draft for draft in drafts.routes if not roads(draft.links)]:
        flow = sum(draft.flow or 0 for draft in roadless)
        context.note(
            drafts.name,
            f"left out {count(len(roadless), 'route')} on zone connectors alone, with a flow of {flow:,.2f}: "
            f"{some(draft.id for draft in roadless)}",
        )
        drafts.partial_pairs.update((draft.origin, draft.destination) for draft in roadless)
        drafts.routes = [draft for draft in drafts.routes if roads(draft.links)]
    drafts.routes, merged = _merge(drafts, roads)
    if merged:
        context.note(
            drafts.name, f"merged {count(len(merged), 'route')} into others on the same roads, zone connectors aside"
        )
