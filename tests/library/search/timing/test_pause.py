"""Stopping the clock for the compiler, against a wall clock that only sleeping moves."""

import math
from types import SimpleNamespace

import pytest

from nslp import Options, StopReason
from nslp.search.timing import clock as clocks
from nslp.search.timing.supervisor import LONGEST_PAUSE, Supervisor, supervised


@pytest.fixture
def wall(monkeypatch):
    wall = SimpleNamespace(now=0.0, monotonic=lambda: wall.now)
    wall.sleep = lambda seconds: setattr(wall, "now", wall.now + seconds)
    monkeypatch.setattr(clocks, "time", wall)
    return wall


@pytest.mark.parametrize(
    ("finish_by", "compiled_at", "resumed_at"),
    [(math.inf, 30, 30), (100, 30, 30), (10, 30, 8), (3, 30, 1), (math.inf, math.inf, 1 + LONGEST_PAUSE)],
)
def test_a_pause_is_outside_the_time_limit_but_inside_the_deadline(wall, finish_by, compiled_at, resumed_at):
    heard = []
    with supervised(Supervisor(finish_by, heard.append)):
        clock = clocks.Clock(Options(time_limit=3))
    wall.sleep(1)
    for _ in range(2):
        clock.pause(until=lambda: wall.now >= compiled_at or clock.reason() is not None)
    assert wall.now == pytest.approx(resumed_at, abs=0.05)
    assert (clock.elapsed(), clock.reason(), heard) == (pytest.approx(1), None, [True, False])
    wall.sleep(2.01)
    assert clock.reason() is StopReason.TIME_LIMIT
