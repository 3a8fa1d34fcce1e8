"""The one conversion between the dataclasses and the messages.

A dataclass field and its message field have the same name, so the conversion follows from the type hints. None is an
absent field; an absent field or an unspecified enum value is the dataclass's default.
"""

import dataclasses
import re
from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from functools import cache
from types import NoneType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from google.protobuf.descriptor import Descriptor, EnumDescriptor
from google.protobuf.message import Message

from nslp._collector import no_collection
from nslp.audit.results import Audit
from nslp.bilevel.results import GreedyLayout, Replacement
from nslp.errors import InputError
from nslp.flows.results import Flows
from nslp.flows.trials import Simulation
from nslp.front import BudgetFront, Front, Phasing
from nslp.layout import Layout
from nslp.problem import Problem
from nslp.v1 import (
    audit_pb2,
    bilevel_pb2,
    budget_pb2,
    flows_pb2,
    layout_pb2,
    phases_pb2,
    problem_pb2,
    simulate_pb2,
    solve_pb2,
)

T = TypeVar("T")
M = TypeVar("M", bound=Message)
Convert = Callable[[Any], Any]

MESSAGES: Mapping[type, type[Message]] = {
    Problem: problem_pb2.Problem,
    Layout: layout_pb2.Layout,
    Front: solve_pb2.SolveResponse,
    BudgetFront: budget_pb2.SolveBudgetResponse,
    Phasing: phases_pb2.SolvePhasesResponse,
    GreedyLayout: bilevel_pb2.GreedyResponse,
    Replacement: bilevel_pb2.ReplaceResponse,
    Audit: audit_pb2.CheckResponse,
    Flows: flows_pb2.EstimateFlowsResponse,
    Simulation: simulate_pb2.SimulateResponse,
}


@no_collection()
def to_message(value: object, kind: type[M]) -> M:
    """The message of this `kind` that stands for a dataclass."""
    fields = _codec(type(value), kind.DESCRIPTOR).write(value)  # type: ignore[arg-type]
    try:
        return kind(**fields)
    except UnicodeError as error:
        raise InputError(kind.DESCRIPTOR.name, f"an id is not valid text ({error}); give it in UTF-8") from None


@no_collection()
def from_message(message: Message, kind: type[T]) -> T:
    """The dataclass of this `kind` that a message stands for. InputError gives the path of a bad field."""
    value: T = _codec(kind, message.DESCRIPTOR).read(message)  # type: ignore[arg-type]
    return value


def to_dict(value: object) -> dict[str, Any]:
    """One of `MESSAGES` as proto3 JSON, with the .proto field names and default values."""
    from google.protobuf import json_format

    message = to_message(value, MESSAGES[type(value)])
    return json_format.MessageToDict(
        message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )


def from_dict(data: object, kind: type[T]) -> T:
    """The reverse of `to_dict`. Unknown fields are errors, since one of them may change the meaning of the rest."""
    from google.protobuf import json_format

    message = MESSAGES[kind]()
    if not isinstance(data, dict):
        raise InputError(message.DESCRIPTOR.name, "this is not a JSON object; give JSON that nslp wrote")
    try:
        json_format.ParseDict(data, message)
    except (json_format.ParseError, TypeError, ValueError, OverflowError) as error:
        reason = str(error).partition("\n")[0][:200].rstrip(".")
        raise InputError(message.DESCRIPTOR.name, f"{reason}; give JSON that nslp wrote") from None
    return from_message(message, kind)


@dataclasses.dataclass(frozen=True)
class _Codec:
    """`write` gives what a message's constructor takes; `read` takes what a message's field holds."""

    write: Convert
    read: Convert


_UNCHANGED = _Codec(lambda value: value, lambda value: value)


@cache
def _codec(hint: Any, target: Descriptor | EnumDescriptor | None) -> _Codec:
    origin, parts = get_origin(hint), get_args(hint)
    if NoneType in parts:
        return _codec(parts[0], target)
    if origin is Mapping:
        return _mapping(parts, target)
    if origin is Sequence or Ellipsis in parts:
        return _list(_codec(parts[0], target))
    if origin is tuple:
        return _pair(target)
    if target is None:
        return _UNCHANGED
    return _enum(hint, target) if issubclass(hint, Enum) else _record(hint, target)


def _within(place: str, error: InputError) -> InputError:
    joint = "." if error.field and not error.field.startswith("[") else ""
    return InputError(f"{place}{joint}{error.field}", error.reason)


def _list(item: _Codec) -> _Codec:
    if item is _UNCHANGED:
        # A slice copies a repeated field at twice the speed of iterating over it.
        return _Codec(_UNCHANGED.write, lambda values: tuple(values[:]))

    def read(messages: Sequence[Any]) -> tuple[Any, ...]:
        found = []
        try:
            for message in messages:
                found.append(item.read(message))
        except InputError as error:
            raise _within(f"[{len(found)}]", error) from None
        return tuple(found)

    return _Codec(lambda values: [item.write(value) for value in values], read)


def _pair(target: Any) -> _Codec:
    first, second = (field.name for field in target.fields)
    return _Codec(
        lambda pair: {first: pair[0], second: pair[1]},
        lambda message: (getattr(message, first), getattr(message, second)),
    )


def _mapping(hints: tuple[Any, ...], target: Any) -> _Codec:
    """A mapping is a list of two-field entries, which unlike a proto map keeps its order and takes any key."""
    entry = _pair(target)
    key, value = (_codec(hint, field.message_type) for hint, field in zip(hints, target.fields, strict=True))
    return _Codec(
        lambda mapping: [entry.write((key.write(k), value.write(v))) for k, v in mapping.items()],
        lambda entries: {key.read(k): value.read(v) for k, v in map(entry.read, entries)},
    )


def _enum(kind: type[Enum], target: Any) -> _Codec:
    prefix = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", target.name).upper()
    numbers = {member: target.values_by_name[f"{prefix}_{member.name}"].number for member in kind}
    members = {number: member for member, number in numbers.items()}

    def read(number: int) -> Enum | None:
        if number and number not in members:
            names = ", ".join(target.values_by_number[known].name for known in members)
            raise InputError("", f"the value {number} is unknown; choose from {names}")
        return members.get(number)

    return _Codec(numbers.__getitem__, read)


def _record(kind: Any, target: Any) -> _Codec:
    hints = get_type_hints(kind)
    plan = []
    for field in dataclasses.fields(kind):
        slot = target.fields_by_name[field.name]
        codec = _codec(hints[field.name], slot.message_type or slot.enum_type)
        has_default = field.default is not dataclasses.MISSING or field.default_factory is not dataclasses.MISSING
        plan.append((field.name, codec, slot.has_presence, has_default, NoneType in get_args(hints[field.name])))

    def write(value: object) -> dict[str, Any]:
        return {name: codec.write(held) for name, codec, *_ in plan if (held := getattr(value, name)) is not None}

    def read(message: Message) -> object:
        values = {}
        for name, codec, has_presence, has_default, nullable in plan:
            try:
                held = None if has_presence and not message.HasField(name) else codec.read(getattr(message, name))
            except InputError as error:
                raise _within(name, error) from None
            if held is not None or nullable:
                values[name] = held
            elif not has_default:
                raise InputError(name, "it is missing; give it a value")
        return kind(**values)

    return _Codec(write, read)
