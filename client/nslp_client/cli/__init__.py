"""The `nslp` command. Each module named in COMMANDS has `register(subparsers)`, which sets a `run(args) -> int`."""

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from nslp import InputError, NslpError
from nslp_client.cli.arguments import flag_of
from nslp_client.cli.terminal import BAD_INPUT, FAILED, note

__all__ = ["main"]

COMMANDS = (
    "solve",
    "budget",
    "check",
    "simulate",
    "flows",
    "greedy",
    "replace",
    "detectors",
    "inspect",
    "routes",
    "report",
)
_ID_LIST_FLAGS = (
    "--scanners",
    "--counters",
    "--target-routes",
    "--failed",
    "--read-rate",
    "--counter-error",
    "--no-plate",
    "--no-count",
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        note(f"error: {message}; see `{self.prog} --help`")
        sys.exit(BAD_INPUT)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0 done, 2 bad input, 3 infeasible, 1 anything else."""
    words = _attach_ids(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    args = argparse.Namespace()
    try:
        _build_parser(words[0] if words else "").parse_args(words, args)
        status: int = args.run(args)
        sys.stdout.flush()
        return status
    except InputError as error:
        note(f"error: {_as_flag(error.field, args)}: {error.reason}")
        return BAD_INPUT
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (NslpError, OSError) as error:
        note(f"error: {error}")
    except KeyboardInterrupt:
        note("interrupted")
    return FAILED


def _build_parser(command: str) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="nslp",
        description="Where to put plate scanners and loop counters so that route flows are known.",
        epilog="Try: nslp solve example:nguyen-dupuis",
        allow_abbrev=False,
    )
    if command == "--version":
        from importlib.metadata import version

        parser.add_argument("--version", action="version", version=f"nslp {version('nslp')}")
    else:
        parser.add_argument("--version", action="store_true", help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    # Only the command that runs is loaded.
    for name in [command] if command in COMMANDS else COMMANDS:
        import_module(f"{__name__}.{name}").register(subparsers)
        # An abbreviation that works today would break as soon as a flag is added.
        subparsers.choices[name].allow_abbrev = False
    return parser


def _attach_ids(words: Sequence[str]) -> list[str]:
    """SUMO names a reverse link `-id`, which argparse would take for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] in _ID_LIST_FLAGS and re.match(r"-[^-]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _as_flag(field: str, args: argparse.Namespace) -> str:
    """The flag that set a request's field, where there is one."""
    match = re.fullmatch(r"(?:(?:problem|options|layout|readings|conditions)\.)?(\w+)(?:\[\d+\])?", field)
    if match and match[1] not in ("routes", "links") and getattr(args, match[1], None) not in (None, []):
        return flag_of(match[1])
    return field
