"""Cost against time, one small panel for each route set."""

import math
from html import escape
from typing import Any

_COLOURS = {"nslp": "#0b62c4", "paper": "#c2570c", "highs": "#5b6470"}
_NAMES = {
    "nslp": "nslp (dashed: its bound)",
    "paper": "paper's greedy and replacement",
    "highs": "HiGHS, scanners only",
}
_WIDTH, _HEIGHT, _COLUMNS = 240, 170, 4


def cost_against_time(runs: list[dict[str, Any]]) -> str:
    names = list(dict.fromkeys(run["set"] for run in sorted(runs, key=lambda run: (run["routes"], run["set"]))))
    width, height = _WIDTH * _COLUMNS, _HEIGHT * math.ceil(len(names) / _COLUMNS) + 35
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" style="font: 11px sans-serif">',
        f'<rect width="{width}" height="{height}" fill="white"/>',
        *(
            f'<text x="{45 + _WIDTH * n}" y="20" fill="{_COLOURS[m]}">● {_NAMES[m]}</text>'
            for n, m in enumerate(_NAMES)
        ),
    ]
    for place, name in enumerate(names):
        parts.append(f'<g transform="translate({place % _COLUMNS * _WIDTH} {place // _COLUMNS * _HEIGHT + 30})">')
        parts += [*_panel(name, [run for run in runs if run["set"] == name]), "</g>"]
    return "\n".join([*parts, "</svg>\n"])


def _panel(name: str, runs: list[dict[str, Any]]) -> list[str]:
    costs = [cost for run in runs for _, cost in run["trace"]] + [
        run["cost_bound"] for run in runs if run["cost_bound"]
    ]
    low, high, limit = float(min(costs)), float(max(costs)), float(runs[0]["limit"])

    def x(seconds: float) -> int:
        return round(45 + 180 * math.log(max(seconds, 0.01) / 0.01) / math.log(limit / 0.01))

    def y(cost: float) -> int:
        return round(135 - 105 * (cost - low) / (high - low or 1))

    parts = [
        f'<text x="45" y="18" font-weight="bold">{escape(name)}</text>',
        '<path d="M45 25V140H228" fill="none" stroke="#999"/>',
        *(f'<text x="41" y="{y(cost) + 4}" text-anchor="end">{cost:g}</text>' for cost in {low, high}),
        *(f'<text x="{x(s)}" y="154" text-anchor="middle">{s:g} s</text>' for s in (0.1, 1, 10, 100) if s <= limit),
    ]
    for run in runs:
        colour, (seconds, cost), steps = _COLOURS[run["method"]], run["trace"][0], run["trace"][1:]
        path = f"M{x(seconds)} {y(cost)}" + "".join(f"H{x(s)}V{y(c)}" for s, c in steps) + f"H{x(limit)}"
        parts.append(f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts.append(f'<circle cx="{x(seconds)}" cy="{y(cost)}" r="3" fill="{colour}"/>')
        if run["cost_bound"]:
            parts.append(f'<path d="M45 {y(run["cost_bound"])}H225" stroke="{colour}" stroke-dasharray="3"/>')
    return parts
