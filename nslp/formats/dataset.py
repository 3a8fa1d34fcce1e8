"""From the files that a planner names to one Dataset."""

import csv
from os import PathLike
from pathlib import Path

from nslp.dataset import Dataset, Network, Road
from nslp.errors import InputError
from nslp.problem import Allowed, Link, Route, Sensor

FilePath = str | PathLike[str]
_EXAMPLES = Path(__file__).parent.parent / "examples"


def _rows(path: FilePath | None) -> list[dict[str, str]]:
    if path is None:
        return []
    try:
        with open(path, newline="", encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))
    except OSError as error:
        raise InputError(str(path), f"{error.strerror}; check the path") from None


def _number(text: str | None) -> float | None:
    return float(text) if text else None


def read_dataset(routes: FilePath, *, links: FilePath | None = None, nodes: FilePath | None = None) -> Dataset:
    """Read routes, and optionally a link table and a node table."""
    points = {row["node_id"]: (float(row["x_coord"]), float(row["y_coord"])) for row in _rows(nodes)}
    link_rows = _rows(links)
    ends = {row["link_id"]: (row["from_node_id"], row["to_node_id"]) for row in link_rows if "from_node_id" in row}
    return Dataset(
        routes=tuple(
            Route(
                row["route_id"],
                row["links"].split(),
                origin=row.get("origin", ""),
                destination=row.get("destination", ""),
                flow=_number(row.get("flow")),
            )
            for row in _rows(routes)
        ),
        links=tuple(
            Link(
                row["link_id"],
                scanner_cost=_number(row.get("scanner_cost")),
                counter_cost=_number(row.get("counter_cost")),
                existing=Sensor(row["existing"]) if row.get("existing") else None,
                allowed=Allowed(row.get("allowed") or "both"),
            )
            for row in link_rows
        ),
        network=Network({k: Road(a, b, (points[a], points[b]) if points else ()) for k, (a, b) in ends.items()}),
        format="route table",
    )


def example(name: str) -> Dataset:
    """One of the paper's networks: `nguyen-dupuis` or `toy`."""
    if name == "toy":
        return read_dataset(_EXAMPLES / "toy.csv")
    if name != "nguyen-dupuis":
        raise InputError(f"example:{name}", "there is no such example; choose nguyen-dupuis or toy")
    return read_dataset(
        _EXAMPLES / f"{name}.csv", links=_EXAMPLES / f"{name}-links.csv", nodes=_EXAMPLES / f"{name}-nodes.csv"
    )
