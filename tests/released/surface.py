"""What a program may rely on, as names with traits. `make released` runs this to store a release's surface.

A later surface may add names and traits. The exception is REQUIRED, which may only be dropped.
"""

import argparse
import contextlib
import dataclasses
import dis
import enum
import importlib
import inspect
import io
import json
import pkgutil
import re
import sys
import tempfile
import tomllib
from pathlib import Path
from unittest import mock

import nslp
from tests.service import Server

SNAPSHOT = Path(__file__).with_name("surface.json")
SAVED = Path(__file__).parents[1] / "library" / "report" / "saved" / "v1-solve.json"
ROOT = Path(nslp.__file__).parents[1]
MODULES = ("nslp", "nslp.formats", "nslp.routing", "nslp.report", "nslp_client", "nslp_client.cli")
PROTOCOLS = {f"__{name}__" for name in ("enter", "exit", "aenter", "aexit", "call", "iter", "len", "getitem")}
REQUIRED = "required"

# Fields that these runs leave out are message fields, which `buf breaking` guards.
ASK = "example:toy --server {server}"
JSON_RUNS = {
    "solve": ASK,
    "budget": f"{ASK} --budget 5000",
    "check": f"{ASK} --scanners 1 --counters 4",
    "flows": f"{ASK} --counters 1 --counts {{counts}}",
    "simulate": "{saved} --server {server} --surveys 1",
    "greedy": ASK,
    "replace": f"{ASK} --list-up-to 1",
    "inspect": "example:toy",
}


def surface(server):
    """The surface of the code that is imported. `server` is the address of a server that runs the same code."""
    found = {}
    for name in MODULES:
        module = importlib.import_module(name)
        for public in module.__all__:
            if hasattr(module, public):
                found.update(_object(f"{name}.{public}", getattr(module, public)))
    for script, target in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"].items():
        main = pkgutil.resolve_name(target)
        found.update(_command(script, _parser(main)))
        for command in re.findall(rf"^{script} (\S+) --json$", "\n".join(found), re.MULTILINE):
            found.update(_fields(f"{script} {command} --json $", _output(main, command, server)))
    return found


def breaks(released, current):
    """One line for each thing that a program written against `released` would miss."""
    found = []
    for name, traits in released.items():
        if name not in current:
            found.append(f"{name} is gone")
        elif lost := [trait for trait in traits if trait not in (*current[name], REQUIRED)]:
            found.append(f"{name} lost {lost}; it now has {current[name]}")
    for name, traits in current.items():
        owner = re.sub(r"\(.*| \S+$", "", name)
        if REQUIRED in traits and owner in released and REQUIRED not in released.get(name, ()):
            found.append(f"{name} is newly required")
    return found


def _object(name, value):
    if inspect.isclass(value):
        yield from _class(name, value)
    elif callable(value):
        yield name, ["async function" if inspect.iscoroutinefunction(value) else "function"]
        yield from _parameters(name, value)
    else:
        yield name, []


def _class(name, kind):
    bases = [base.__name__ for base in kind.__mro__[1:-1] if not _ours(base) or base.__name__ in nslp.__all__]
    yield name, ["class", *(f"is a {base}" for base in bases), *_traits({"hashable": kind.__hash__})]
    members = {}
    if issubclass(kind, enum.Enum):
        for at, (key, member) in enumerate(kind.__members__.items(), 1):
            members[key] = [f"position {at}", f"value {member.value!r}"]
    elif inspect.isfunction(kind.__init__):
        yield from _parameters(name, kind)
    if dataclasses.is_dataclass(kind):
        members = {field.name: ["field"] for field in dataclasses.fields(kind)}
    for base in filter(_ours, kind.__mro__):
        if inspect.isfunction(init := vars(base).get("__init__")):
            members = {op.argval: [] for op in dis.get_instructions(init) if op.opname == "STORE_ATTR"} | members
        members = dict.fromkeys(vars(base)) | members
    for key, traits in sorted(members.items()):
        if key.startswith("_") and key not in PROTOCOLS:
            continue
        if traits is None:
            yield from _object(f"{name}.{key}", getattr(kind, key))
        else:
            yield f"{name}.{key}", traits


def _ours(kind):
    return kind.__module__.startswith("nslp")


def _parameters(name, function):
    fields = dataclasses.fields(function) if dataclasses.is_dataclass(function) else ()
    defaults = {field.name: _default(field) for field in fields}
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for at, each in enumerate(parameters, 1):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{name}({'*' if each.kind is each.VAR_POSITIONAL else '**'})", []
            continue
        traits = {f"position {at}": each.kind is not each.KEYWORD_ONLY, "keyword": each.kind != each.POSITIONAL_ONLY}
        need = REQUIRED if each.default is each.empty else f"default {_text(defaults.get(each.name, each.default))}"
        yield f"{name}({each.name})", [*_traits(traits), need]


def _default(field):
    return field.default if field.default_factory is dataclasses.MISSING else field.default_factory()


def _text(value):
    """A repr that stays the same when a dataclass gains a field."""
    if not dataclasses.is_dataclass(value):
        return str(value) if isinstance(value, enum.Enum) else repr(value)
    given = [field.name for field in dataclasses.fields(value) if getattr(value, field.name) != _default(field)]
    return f"{type(value).__name__}({', '.join(f'{key}={_text(getattr(value, key))}' for key in given)})"


def _traits(candidates):
    return [trait for trait, holds in candidates.items() if holds]


def _parser(main):
    """Caught as `main` uses it, so that the code that builds it is free to move."""
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit) as parse,
        contextlib.suppress(SystemExit),
    ):
        main([])
    return parse.call_args.args[0]


def _command(name, parser):
    yield name, ["command"]
    positionals = [action for action in parser._actions if not action.option_strings]
    one_of = [
        action for group in parser._mutually_exclusive_groups if group.required for action in group._group_actions
    ]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, subparser in action.choices.items():
                yield from _command(f"{name} {command}", subparser)
            continue
        traits = {
            "takes no value" if action.nargs == 0 else "takes a value": True,
            "repeats": isinstance(action, argparse._AppendAction),
            f"default {action.default!r}": action.nargs != 0 and action.default not in (None, []),
            REQUIRED: action.required or action in one_of,
        } | {f"choice {choice}": True for choice in action.choices or ()}
        for flag in action.option_strings:
            yield f"{name} {flag}", _traits(traits)
        if action in positionals:
            position = f"position {positionals.index(action) + 1}"
            yield f"{name} {action.metavar or action.dest}", [position, *_traits(traits)]


def _output(main, command, server):
    assert command in JSON_RUNS, f"`{command}` has --json; give it a run in JSON_RUNS"
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as printed:
        counts = Path(folder, "counts.csv")
        counts.write_text("link,total\n1,10\n")
        words = [word.format(server=server, counts=counts, saved=SAVED) for word in JSON_RUNS[command].split()]
        with contextlib.suppress(SystemExit):
            main([command, *words, "--json"])
    # A run that fails shows as lost fields, beside the lost flag that caused it.
    return json.loads(printed.getvalue() or "null")


def _fields(path, value):
    if value is not None:
        yield path, [{dict: "object", list: "list", str: "string", bool: "boolean"}.get(type(value), "number")]
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _fields(f"{path}.{key}", item)
    elif isinstance(value, list):
        # Whether a list of ids is empty depends on the schemes that the search picks.
        for item in value:
            if isinstance(item, dict):
                yield from _fields(f"{path}[]", item)


if __name__ == "__main__":
    if not ROOT.samefile(Path.cwd()):
        sys.exit(f"nslp was imported from {ROOT}, not from the export; use `make released`")
    with Server() as running:
        current = surface(running.address)
    if SNAPSHOT.exists() and (broken := breaks(json.loads(SNAPSHOT.read_text()), current)):
        sys.exit("\n".join(["This would drop part of the last release:", *broken]))
    lines = (f"{json.dumps(name)}: {json.dumps(traits)}" for name, traits in current.items())
    SNAPSHOT.write_text("{\n" + ",\n".join(lines) + "\n}\n")
