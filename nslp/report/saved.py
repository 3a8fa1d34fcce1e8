"""A study as JSON. Every later release must read what this one writes: a change needs a new version.

Version 2 added plans in phases, survival, link lengths and what holds a budget back. Each field of version 1 keeps its
meaning there, so one reader serves both.
"""

import json
import os
import re
from collections.abc import Callable
from typing import Any, TypeVar

from nslp.audit.results import Audit
from nslp.bilevel.results import GreedyLayout
from nslp.dataset import Network, Road
from nslp.errors import InputError
from nslp.front import BudgetFront, Front, Phasing, Status
from nslp.layout import Layout
from nslp.problem import Problem
from nslp.report.consistency import check_fit, check_result
from nslp.report.study import Answer, Result, Study, as_study, schemes_of

T = TypeVar("T")

FORMAT = "nslp-result"
VERSION = 2
MAX_BYTES = 2**30

_KINDS: dict[str, type[Result]] = {
    "solve": Front,
    "budget": BudgetFront,
    "phases": Phasing,
    "check": Audit,
    "replace": Front,
}
# A field that only this command's --json output has.
_MARKS = {
    "solve": "cost_lower_bound",
    "budget": "share_upper_bound",
    "phases": "phases",
    "check": "observable",
    "replace": "ways",
}
_REMEDY = "give a file written by --save or --json of solve, budget, check or replace"
# How a saved study starts, and how the --json output of a command does.
_OPENING = re.compile(r'\s*\{\s*"(format"\s*:\s*"nslp-result"|status"\s*:\s*"STATUS_|(layout|front)"\s*:\s*\{)')


def to_json(study: Answer) -> str:
    """The whole study, for `read_study`. Its `result` is what --json prints."""
    from nslp.v1.convert import to_dict  # protobuf is slow to import

    study = as_study(study)
    roads = [
        {"link": link, "from_node": road.from_node, "to_node": road.to_node, "shape": road.shape}
        | ({"name": road.name} if road.name else {})
        | ({} if road.length is None else {"length": road.length})
        for link, road in study.network.roads.items()
    ]
    kind = next(name for name, result_type in _KINDS.items() if isinstance(study.result, result_type))
    document = {
        "format": FORMAT,
        "version": VERSION,
        "kind": "replace" if kind == "solve" and study.restricted else kind,
        "result": to_dict(study.result),
        "problem": study.problem and to_dict(study.problem),
        "network": {"geographic": study.network.geographic, "roads": roads},
    }
    return json.dumps(document, ensure_ascii=False, separators=(",", ":")) + "\n"


def read_study(path: str | os.PathLike[str]) -> Study:
    """A saved study, or the plain --json output of a command, which holds no problem and no network."""
    return _study(path, _load(path))


def read_schemes(path: str | os.PathLike[str]) -> tuple[tuple[Layout, ...], ...]:
    """The schemes of each point in such a file. An audit, or the output of `greedy`, is one point with one scheme."""
    return read_layouts(path)[0]


def read_layouts(path: str | os.PathLike[str]) -> tuple[tuple[tuple[Layout, ...], ...], Study | None]:
    """The schemes of each point, and their study, which the output of `greedy` lacks."""
    document = _load(path)
    if {"status", "layout"} <= document.keys():
        greedy = _part(path, {"result": document}, "result", lambda value: _from_dict(value, GreedyLayout))
        return () if greedy.status is Status.INFEASIBLE else ((greedy.layout,),), None
    study = _study(path, document)
    return schemes_of(study.result), study


def holds_result(path: str) -> bool:
    """Whether a file starts as a result does. A pipe is left unread."""
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            head = file.read(1024)
    except OSError:
        return False
    return bool(_OPENING.match(head.decode(json.detect_encoding(head), errors="replace")))


def _study(path: str | os.PathLike[str], document: dict[str, Any]) -> Study:
    if document.get("format") != FORMAT:
        kinds = [kind for kind, mark in _MARKS.items() if mark in document]
        if not kinds:
            raise InputError(str(path), f"this is not a result; {_REMEDY}")
        plain = document.get("front") if kinds[0] == "replace" else document
        document = {"version": VERSION, "kind": kinds[0], "result": plain, "problem": None, "network": None}
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(str(path), f"it has format version {version} and this nslp reads {VERSION}; upgrade nslp")

    def part(name: str, read: Callable[[Any], T]) -> T:
        return _part(path, document, name, read)

    part("version", lambda value: _require(type(value) is int and value >= 1, "this is not a version number"))
    part("kind", lambda value: _require(value in list(_KINDS), f"it is not one of {', '.join(_KINDS)}"))
    result = part("result", lambda value: check_result(_from_dict(value, _KINDS[document["kind"]])))
    problem = part("problem", lambda value: None if value is None else check_fit(result, _from_dict(value, Problem)))
    return Study(result, problem, part("network", _read_network), restricted=document["kind"] == "replace")


def _part(path: str | os.PathLike[str], document: dict[str, Any], name: str, read: Callable[[Any], T]) -> T:
    try:
        _require(name in document, "it is missing")
        return read(document[name])
    except InputError as error:
        raise InputError(", ".join(filter(None, (str(path), name, error.field))), error.reason) from None


def _from_dict(data: object, kind: type[T]) -> T:
    from nslp.v1.convert import from_dict

    try:
        return from_dict(data, kind)
    except SystemError:
        # What protobuf raises for half of a character in a name.
        raise InputError("", f"it holds text that is not valid; {_REMEDY}") from None


def _load(path: str | os.PathLike[str]) -> dict[str, Any]:
    content = bytearray()
    try:
        with open(path, "rb") as file:
            while len(content) <= MAX_BYTES and (block := file.read(2**20)):
                content += block
    except OSError as error:
        raise InputError(str(path), f"cannot be read ({error.strerror}); check the path") from None
    if len(content) > MAX_BYTES:
        raise InputError(str(path), f"it is over {MAX_BYTES / 2**20:,g} MiB; {_REMEDY}")
    try:
        # Given bytes, json also reads the UTF-16 that PowerShell makes of redirected output.
        document = json.loads(content)
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(place, f"this is not JSON, or it was cut short; {_REMEDY}") from None
    except UnicodeDecodeError:
        raise InputError(str(path), f"this is not UTF-8 or UTF-16 text; save it as UTF-8, or {_REMEDY}") from None
    except (ValueError, RecursionError):
        raise InputError(str(path), f"this is not JSON that nslp wrote; {_REMEDY}") from None
    return document if isinstance(document, dict) else {}


def _require(holds: bool, fault: str, field: str = "") -> None:
    if not holds:
        raise InputError(field, f"{fault}; the file is damaged, so save the result again")


def _read_network(data: Any) -> Network:
    if data is None:
        return Network()
    whole = isinstance(data, dict) and type(data.get("geographic")) is bool and type(data.get("roads")) is list
    _require(whole, "it needs `geographic` and a list of `roads`")
    roads = {}
    for index, road in enumerate(data["roads"]):
        named = isinstance(road, dict) and all(_is_text(road.get(key)) for key in ("link", "from_node", "to_node"))
        _require(named and bool(road["link"].strip()), "it needs a link and two nodes, as text", f"roads[{index}]")
        shape = road.get("shape")
        _require(type(shape) is list and all(map(_is_point, shape)), "it needs [x, y] points", f"roads[{index}].shape")
        name, length = road.get("name", ""), road.get("length")
        _require(_is_text(name), "it must be text", f"roads[{index}].name")
        _require(
            length is None or (_is_point([length, 0]) and length >= 0), "it must be metres", f"roads[{index}].length"
        )
        roads[road["link"]] = Road(road["from_node"], road["to_node"], tuple((x, y) for x, y in shape), name, length)
    return Network(roads, data["geographic"])


def _is_text(value: object) -> bool:
    # JSON can spell half of a character, which no file can then hold.
    return isinstance(value, str) and value.encode(errors="replace").decode() == value


def _is_point(value: object) -> bool:
    return type(value) is list and len(value) == 2 and all(type(n) in (int, float) and abs(n) < 1e100 for n in value)
