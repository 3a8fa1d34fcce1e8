"""SUMO configurations: the files of a scenario, and the options that change what is driven."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from nslp.errors import InputError
from nslp.formats.dialect import Context, some
from nslp.formats.sumo.departures import Clock, milliseconds, number
from nslp.formats.tables.source import Source
from nslp.formats.tables.xml_stream import Attributes, stream

RUN_SUMO = "for what is really driven, run SUMO with --vehroute-output and give that file"

_SYNONYMS = {
    **dict.fromkeys(("n", "net"), "net-file"),
    **dict.fromkeys(("r", "routes"), "route-files"),
    **dict.fromkeys(("a", "additional"), "additional-files"),
    "b": "begin",
    "e": "end",
    "s": "route-steps",
}
# Options whose effect only a run can show.
_AT_RUN_TIME = re.compile(
    r"device\.(rerouting|routing|taxi|stationfinder)\.(probability|explicit|knownveh)|load-state|max-num-vehicles"
    r"|max-num-teleports|max-depart-delay|time-to-teleport\.remove|ignore-route-errors|random-depart-offset"
)
_OFF = ("", "0", "0.0", "0.00", "-1", "-1.0", "-1.00", "false")


@dataclass(frozen=True)
class Scenario:
    """What goes with the route files. Without a configuration there is nothing, and time has no end."""

    configured: bool = False
    additional: list[Path] = field(default_factory=list)
    clock: Clock = field(default_factory=Clock)
    scale: float = 1.0


def is_configuration(source: Source) -> bool:
    return source.root.lower().endswith("configuration") or bool(source.root and source.path.suffix == ".sumocfg")


def read_configuration(source: Source, context: Context) -> tuple[list[Path], Path | None, Scenario]:
    """The route files, the network, and the rest."""
    options = _options(source)
    routes, additional, networks = (
        [_path(source, name.strip()) for name in options.get(option, "").split(",") if name.strip()]
        for option in ("route-files", "additional-files", "net-file")
    )
    if not routes and not additional:
        raise InputError(source.name, "it names no route-files; give the route file itself")
    end = options.get("end", "-1")
    clock = Clock(
        milliseconds(source.name, "begin", options.get("begin", "0")),
        None if end.startswith("-") else milliseconds(source.name, "end", end),
        max(1, milliseconds(source.name, "step-length", options.get("step-length", "1"))),
    )
    if clock.end is not None and clock.end < clock.begin:
        raise InputError(source.name, "it ends before it begins; correct `begin` or `end`")
    if clock.begin or clock.end is not None:
        until = "on" if clock.end is None else f"to {clock.end / 1000:,.10g} s"
        context.note(source.name, f"counted the vehicles due to leave from {clock.begin / 1000:,.10g} s {until}")
    scale = number(source.name, "scale", options.get("scale", "1"))
    if scale != 1:
        context.note(source.name, f"scaled the traffic by {scale:g}")
    if unapplied := [name for name, value in options.items() if _AT_RUN_TIME.fullmatch(name) and value not in _OFF]:
        context.note(source.name, f"did not apply {some(unapplied, 10)}; {RUN_SUMO}")
    return routes, next(iter(networks), None), Scenario(True, additional, clock, scale)


def _options(source: Source) -> dict[str, str]:
    options: dict[str, str] = {}

    def put(name: str, value: str) -> None:
        if value := value.strip():
            options[_SYNONYMS.get(name, name)] = value

    def start(name: str, attributes: Attributes, _: int) -> None:
        put(name, attributes.get("value", attributes.get("v", "")))

    stream(source, start, on_text=put)
    return options


def _path(source: Source, name: str) -> Path:
    """SUMO fills in ${VARIABLE} and ~, and escapes a space as %20 when it saves a configuration."""
    name = os.path.expanduser(re.sub(r"\$\{(\w+)\}", lambda found: os.environ.get(found[1], found[0]), name))
    written = source.path.parent / name
    return written if os.path.exists(written) else source.path.parent / unquote(name)
