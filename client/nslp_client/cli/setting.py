"""The problem and the layout that a command works on: from its files or a saved result, with its flags on top."""

import argparse
from collections.abc import Collection, Sequence
from dataclasses import fields
from itertools import chain
from typing import Any, TypeVar

from nslp import BudgetFront, Dataset, InputError, Layout, Link, Phasing, Problem, Targets
from nslp._wording import count
from nslp.problem import both_ways
from nslp.report import Study
from nslp.report.saved import read_layouts
from nslp.report.study import schemes_of
from nslp_client.cli.arguments import flag_of, given
from nslp_client.cli.inputs import SavedDataset, load_dataset, print_notes
from nslp_client.cli.terminal import id_text, number

T = TypeVar("T")

_DEFAULTS = {field.name: field.default for field in fields(Problem) if field.kw_only}
# What a layout's sensors cost and can do. The other settings belong to the question that it answered.
_EQUIPMENT = ("scanner_cost", "counter_cost", "scan_order")
_MOST_IDS = 5


def load_with_layout(args: argparse.Namespace, *, without: Collection[str] = ()) -> tuple[Dataset, Problem, Layout]:
    """With no sensors named, a saved result that is given as the problem gives the layout too."""
    dataset = load_dataset(args)
    layout, source = pick_layout(args, dataset.study if isinstance(dataset, SavedDataset) else None)
    layout = _with_directions(layout, dataset)
    if args.layout is None or source is None or source.problem is None:
        return dataset, build_problem(args, dataset, layout, without=without), layout
    unset = [name for name in _EQUIPMENT if getattr(args, name, False) is None]
    carried = {} if isinstance(dataset, SavedDataset) else _departures(source.problem, unset)
    problem = build_problem(argparse.Namespace(**vars(args) | carried), dataset, layout, without=without)
    if carried:
        print_notes([f"{args.layout}: took {_as_flags(carried)} from it"])
    _note_differences(args, source.problem, problem)
    return dataset, problem, layout


def build_problem(
    args: argparse.Namespace, dataset: Dataset, layout: Layout | None = None, *, without: Collection[str] = ()
) -> Problem:
    """`without` names the settings of a saved result that this command cannot take."""
    flags, saved = given(args, _DEFAULTS), {}
    if isinstance(dataset, SavedDataset):
        overridden = _overridden(args)
        saved = _departures(dataset.saved, [name for name in _DEFAULTS if name not in overridden])
        if dropped := {name: saved.pop(name) for name in without if name in saved}:
            print_notes([f"{dataset.path}: left out {_as_flags(dropped)}, which this command does not take"])
        if telling := {name: value for name, value in saved.items() if hasattr(args, name)}:
            print_notes([f"{dataset.path}: took {_as_flags(telling)} from it"])
    # A sensor may stand on a road that no route uses, which the problem must then list.
    if layout and (idle := {*layout.scanners, *layout.counters} & dataset.network.roads.keys()):
        idle.difference_update((link.id for link in dataset.links), *(route.links for route in dataset.routes))
        dataset = Dataset(
            routes=dataset.routes, links=(*dataset.links, *map(Link, sorted(idle))), network=dataset.network
        )
    lengths = chain((road.length for road in dataset.network.roads.values()), (link.length for link in dataset.links))
    if flags.get("min_link_length") and all(length is None for length in lengths):
        raise InputError(
            "min_link_length",
            "no link has a length in metres; give a network in --links that states its unit, as the header length_m or "
            "length_ft does, or that has longitudes and latitudes",
        )
    problem = dataset.problem(**saved, **flags)
    if "min_link_length" in flags and problem.min_link_length:
        _note_lengths(problem)
    return problem


def pick_layout(args: argparse.Namespace, study: Study | None = None) -> tuple[Layout, Study | None]:
    """The sensors named, or a scheme of --layout or else of `study`; and the study that it is from."""
    if args.layout is not None:
        if args.scanners or args.counters:
            raise InputError("layout", "it does not go with --scanners or --counters; give the sensors one way")
        path, (points, study) = args.layout, read_layouts(args.layout)
    elif study is not None and not (args.scanners or args.counters):
        path, points = args.routes, schemes_of(study.result)
    else:
        for name in given(args, ("point", "scheme")):
            raise InputError(name, "it picks from a saved result; name one with --layout, and no other sensors")
        return Layout(args.scanners, args.counters), None
    if not points:
        raise InputError(path, "the result holds no layout; name one that does")
    noun = "phase" if study and isinstance(study.result, Phasing) else "point"
    # A budget's first point buys nothing.
    likeliest = len(points) if study and isinstance(study.result, BudgetFront | Phasing) else 1
    layout = _nth("scheme", "scheme", args.scheme, _nth("point", noun, args.point, points, likeliest))
    if args.point is None and len(points) > 1:
        which = "the cheapest" if likeliest == 1 else "the last" if noun == "phase" else "the dearest"
        print_notes([f"{path}: took {noun} {likeliest} of {len(points)}, {which}; --{noun} N takes another"])
    return Layout(layout.scanners, layout.counters), study


def _nth(flag: str, noun: str, position: int | None, choices: Sequence[T], default: int = 1) -> T:
    if position is not None and not 1 <= position <= len(choices):
        raise InputError(flag, f"there is no {noun} {position}; choose from 1 to {len(choices)}")
    return choices[(position or default) - 1]


def _with_directions(layout: Layout, dataset: Dataset) -> Layout:
    """The plain id of a two-way link means both directions, as it does in a link table."""
    known = {*dataset.network.roads, *(link.id for link in dataset.links)}.union(*(one.links for one in dataset.routes))
    named = (*layout.scanners, *layout.counters)
    ways = {name: [way for way in both_ways(name) if way in known] for name in named if name not in known}
    if two_way := [name for name in ways if ways[name]]:
        print_notes([f"took each direction of {id_text(two_way, _MOST_IDS)}; for one, write {ways[two_way[0]][0]}"])
    return Layout(
        *([way for name in ids for way in ways.get(name) or [name]] for ids in (layout.scanners, layout.counters))
    )


def _overridden(args: argparse.Namespace) -> set[str]:
    """The settings that flags decide. Either kind of target overrides both."""
    flags, targets = set(given(args, _DEFAULTS)), {"targets", "target_routes"}
    return flags | targets if flags & targets else flags


def _departures(problem: Problem, names: Sequence[str]) -> dict[str, Any]:
    """Those of these settings that are not at their defaults."""
    return {name: getattr(problem, name) for name in names if getattr(problem, name) != _DEFAULTS[name]}


def _as_flags(settings: dict[str, Any]) -> str:
    def text(value: Any) -> str:
        if isinstance(value, tuple):
            return f" {id_text(value, _MOST_IDS)}"
        return "" if value is True else f" {value}" if isinstance(value, Targets) else f" {value:.15g}"

    return " ".join(flag_of(name) + text(value) for name, value in settings.items())


def _note_differences(args: argparse.Namespace, saved: Problem, problem: Problem) -> None:
    def rules(one: Problem) -> set[tuple[object, ...]]:
        stated = {(link.id, link.scanner_cost, link.counter_cost, link.existing, link.allowed) for link in one.links}
        return {rule for rule in stated if rule[1:] != (None, None, None, "both")}

    overridden = _overridden(args)
    unset = [name for name in _DEFAULTS if hasattr(args, name) and name not in overridden]
    others = [_as_flags(_departures(saved, [name for name in unset if getattr(saved, name) != getattr(problem, name)]))]
    if rules(saved) - rules(problem):
        others.append("other link prices or site rules")
    if any(others):
        made = " and ".join(filter(None, others))
        print_notes([f"{args.layout}: it was made with {made}; for all its settings, give it in place of the routes"])


def _note_lengths(problem: Problem) -> None:
    used = {link for route in problem.routes for link in route.links}
    lengths = [link.length for link in problem.links if link.id in used and link.length is not None]
    short = sum(length < problem.min_link_length for length in lengths)
    notes = [f"no new sensor goes on {count(short, 'link')} under {number(problem.min_link_length)} m"]
    if unknown := len(used) - len(lengths):
        notes.append(f"no length is known for {count(unknown, 'link')}; --min-link-length leaves those open")
    print_notes(notes)
