"""`nslp inspect`: what was read from the input files."""

import argparse
import json
import math
from collections import Counter
from typing import Any

from nslp import Allowed, Dataset, Sensor
from nslp_client.cli.inputs import add_input_arguments, load_dataset
from nslp_client.cli.terminal import DONE, add_json_argument, id_text, number, print_table, say

_SHOWN_ROUTES = 3
_SHOWN_LINKS = 10


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "inspect",
        help="say what the input files hold",
        description="Read the files as the other commands do, and say what was read, merged and skipped.",
    )
    add_input_arguments(parser)
    add_json_argument(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    dataset = load_dataset(args)
    facts = _facts(dataset)
    if args.json:
        print(json.dumps(facts, indent=2))
    else:
        _print(dataset, facts)
    return DONE


def _facts(dataset: Dataset) -> dict[str, Any]:
    routes, roads = dataset.routes, dataset.network.roads
    used = {link for route in routes for link in route.links}
    rules = [link for link in dataset.links if link.id in used]
    existing = Counter(link.existing for link in dataset.links)
    drawn = any(road.shape for road in roads.values())
    return {
        "format": dataset.format,
        "route_count": len(routes),
        "link_count": len(used),
        # Fifteen digits drop the noise of adding decimals.
        "total_flow": float(f"{math.fsum(route.flow or 0 for route in routes):.15g}"),
        "zero_flow_route_count": sum(route.flow == 0 for route in routes),
        "od_pair_count": len({(r.origin, r.destination) for r in routes if r.origin and r.destination}),
        "network_link_count": len(roads),
        "coordinates": "none" if not drawn else "geographic" if dataset.network.geographic else "plane",
        "priced_link_count": sum(link.scanner_cost is not None or link.counter_cost is not None for link in rules),
        "restricted_link_count": sum(link.allowed is not Allowed.BOTH for link in rules),
        "existing_scanner_count": existing[Sensor.SCANNER],
        "existing_counter_count": existing[Sensor.COUNTER],
        "notes": dataset.notes,
    }


def _print(dataset: Dataset, facts: dict[str, Any]) -> None:
    with_flow = any(route.flow is not None for route in dataset.routes)
    lines = {
        "Format": dataset.format,
        "Routes": number(facts["route_count"]),
        "Links used": number(facts["link_count"]),
        "Total flow": number(facts["total_flow"]) if with_flow else "not given",
    }
    for label, name in (
        ("Routes with zero flow", "zero_flow_route_count"),
        ("O-D pairs", "od_pair_count"),
        ("Links in the network", "network_link_count"),
        ("Links with own prices", "priced_link_count"),
        ("Links with site rules", "restricted_link_count"),
        ("Existing scanners", "existing_scanner_count"),
        ("Existing counters", "existing_counter_count"),
    ):
        if facts[name]:
            lines[label] = number(facts[name])
    if dataset.network.roads:
        lines["Coordinates"] = facts["coordinates"]
    for label, value in lines.items():
        say(f"{label:<{max(map(len, lines))}}  {value}")
    say()
    rows = (
        [r.id, r.origin, r.destination, "" if r.flow is None else number(r.flow), id_text(r.links, _SHOWN_LINKS)]
        for r in dataset.routes[:_SHOWN_ROUTES]
    )
    print_table(["First routes", "Origin", "Destination", "Flow", "Links"], rows, left=(0, 1, 2, 4))
