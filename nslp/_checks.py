"""Field checks shared by the dataclasses. Each returns the value in its normal form or raises InputError."""

import math
import sys
from collections.abc import Iterable
from decimal import Decimal
from enum import Enum
from numbers import Integral, Real
from typing import Any, TypeVar

from nslp.errors import InputError

MAX_MONEY = 1e12
MONEY_DECIMALS = 6
MAX_PHASES = 50

T = TypeVar("T")

# The plain types come first, since an abstract one is slow to test.
_NUMBERS = (float, int, Real, Decimal)
E = TypeVar("E", bound=Enum)


def put(instance: object, **values: object) -> None:
    """Store normalised values on a frozen dataclass."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


def amount(field: str, value: object, most: float = 1e18) -> float:
    if isinstance(value, bool) or not isinstance(value, _NUMBERS):
        raise InputError(field, f"{value!r} is not a number; give one from 0 to {most:g}")
    try:
        number = float(value)
    except (OverflowError, ValueError):
        number = math.nan
    if not 0 <= number <= most:
        raise InputError(field, f"{number} is out of range; give a number from 0 to {most:g}")
    return number + 0.0


def whole(field: str, value: object, least: int, most: int = 2**31 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(field, f"{value!r} is out of range; give a whole number from {least} to {most}")
    return int(value)


def decimal(value: float) -> Decimal:
    """The decimal that a float stands for. Fifteen digits drop the noise of sums such as 0.1 + 0.2."""
    return Decimal(f"{value:.15g}")


def money(field: str, value: object, most: float = MAX_MONEY) -> float:
    exact = decimal(amount(field, value, most))
    if exact != round(exact, MONEY_DECIMALS):
        raise InputError(field, f"{exact} has too many decimal places; round it to {MONEY_DECIMALS} or fewer")
    return float(exact)


def phases(values: object) -> tuple[float, ...]:
    given = items("phases", values, object)
    if not 1 <= len(given) <= MAX_PHASES:
        raise InputError("phases", f"there are {len(given)}; give the money of 1 to {MAX_PHASES} phases")
    return tuple(amount(f"phases[{index}]", value) for index, value in enumerate(given))


def identifier(field: str, value: object) -> str:
    """A whole number stands for its digits, as it does in a file."""
    if not isinstance(value, str):
        if isinstance(value, Integral) and not isinstance(value, bool):
            return str(int(value))
        raise InputError(field, f"the id {value!r} is neither text nor a whole number; give it as one of those")
    if not value.strip():
        raise InputError(field, "an id is empty; give each one a name")
    return value


def typed(field: str, value: object, kind: type) -> None:
    """The message names only the type, since the value may be huge or hold a plate."""
    if not isinstance(value, kind):
        raise InputError(field, f"it has the wrong type, {type(value).__name__}; give an nslp.{kind.__name__}")


def items(field: str, values: object, kind: type[T]) -> tuple[T, ...]:
    if hasattr(values, "columns"):
        raise InputError(field, "this is a whole data frame; give a list, or read the frame with nslp.formats")
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        of = "" if kind is object else f" of {kind.__name__}"
        raise InputError(field, f"{values!r} is not a list; give a list{of}")
    found = tuple(values)
    for index, value in enumerate(found if kind is not object and set(map(type, found)) != {kind} else ()):
        if not isinstance(value, kind):
            raise InputError(f"{field}[{index}]", f"{value!r} has the wrong type; give a {kind.__name__}")
    return found


def identifiers(field: str, values: object) -> tuple[str, ...]:
    """One string stands for an id however often it is listed, which halves the memory of a large problem."""
    found: Any = values if type(values) in (tuple, list) else items(field, values, object)
    try:
        if all(map(str.strip, found)):
            return tuple(map(sys.intern, found))
    except TypeError:
        pass
    return tuple(sys.intern(str(identifier(f"{field}[{index}]", value))) for index, value in enumerate(found))


def distinct(field: str, ids: Iterable[str], suffix: str = "") -> None:
    names = tuple(ids)
    seen: set[str] = set()
    for index, name in enumerate(names if len(set(names)) < len(names) else ()):
        if name in seen:
            raise InputError(f"{field}[{index}]{suffix}", f"the id {name!r} is repeated; list each id once")
        seen.add(name)


def choice(field: str, value: object, kind: type[E]) -> E:
    try:
        return kind(value)
    except ValueError:
        raise InputError(field, f"{value!r} is unknown; choose from {', '.join(m.value for m in kind)}") from None
