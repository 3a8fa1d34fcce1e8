"""The `nslp-server` command."""

import argparse
import asyncio
import os
import random
import socket
import sys
from collections.abc import Mapping, Sequence
from dataclasses import Field, fields
from importlib.metadata import version
from typing import Any

from nslp import InputError, NslpError
from nslp.search.timing.clock import usable_cores
from nslp_server.security import check_exposure
from nslp_server.server import serve
from nslp_server.settings import Settings

__all__ = ["main"]

_PREFIX = "NSLP_SERVER_"
_SWITCHES = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


def main(argv: Sequence[str] | None = None) -> int:
    """Serve until SIGTERM or SIGINT. Exit status: 0 after a clean stop, 2 for bad settings, 1 for anything else."""
    try:
        settings = read_settings(argv, os.environ)
        if not hasattr(socket, "AF_UNIX"):
            raise NslpError("nslp-server needs a POSIX system, such as Linux; here, use nslp without --server")
        _confine(settings.cores)
        asyncio.run(serve(settings))
    except NslpError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


def read_settings(argv: Sequence[str] | None, environment: Mapping[str, str]) -> Settings:
    parser = argparse.ArgumentParser(
        prog="nslp-server",
        description="Serve sensor layouts over gRPC.",
        epilog=f"Each flag may be set in the environment instead: --max-routes is {_PREFIX}MAX_ROUTES.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"nslp-server {version('nslp')}")
    for setting in fields(Settings):
        text = setting.metadata["help"]
        if isinstance(setting.default, bool):
            parser.add_argument(_flag(setting), action="store_const", const="true", help=text)
        else:
            default = "" if setting.default == "" else f" (default: {setting.default})"
            parser.add_argument(_flag(setting), metavar=setting.metadata["metavar"], help=text + default)
    args = parser.parse_args(argv)
    values = {}
    for setting in fields(Settings):
        variable = _PREFIX + setting.name.upper()
        if (given := getattr(args, setting.name)) is not None:
            values[setting.name] = _parse(setting, _flag(setting), given)
        elif environment.get(variable):
            values[setting.name] = _parse(setting, variable, environment[variable])
    settings = Settings(**values)
    if settings.cores > usable_cores():
        raise InputError("--cores", f"this process may use only {usable_cores()}; give that many or fewer")
    check_exposure(settings)
    return settings


def _flag(setting: Field[Any]) -> str:
    return f"--{setting.name.replace('_', '-')}"


def _parse(setting: Field[Any], source: str, text: str) -> Any:
    if setting.type is str:
        # An unset shell variable must not switch a protection off.
        if not text:
            raise InputError(source, "it is empty; give a value, or leave the flag out")
        return text
    if setting.type is bool:
        if text.lower() not in _SWITCHES:
            raise InputError(source, f"{text!r} is not a switch; give true or false")
        return _SWITCHES[text.lower()]
    least, most = setting.metadata["range"]
    kind, noun = (int, "a whole number") if setting.type is int else (float, "a number")
    try:
        if least <= kind(text) <= most:
            return kind(text)
    except ValueError:
        pass
    raise InputError(source, f"{text!r} is out of range; give {noun} from {least} to {most}")


def _confine(cores: int) -> None:
    """Workers inherit this, so however many searches run, they share these cores.

    The choice is random so that replicas on one machine do not all take the first ones.
    """
    if cores < usable_cores() and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, random.sample(sorted(os.sched_getaffinity(0)), cores))
