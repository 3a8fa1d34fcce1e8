"""What a worker asks of the library."""

import math
import threading
import time
from types import SimpleNamespace

import pytest

import nslp
from nslp import Front, Options, Status, StopReason
from nslp_server.job import Job, perform
from nslp_server.settings import Settings
from tests.service import TOY, request


@pytest.mark.parametrize(
    ("options", "waited", "reading", "left", "seconds", "cores"),
    [
        (Options(), 0, 0, math.inf, 60, 4),
        (Options(cores=2), 3, 0, math.inf, 57, 2),
        (Options(cores=9), 30, 0, math.inf, 54, 4),
        (Options(work_limit=1), 0, 0, math.inf, 3600, 4),
        (Options(), 0, 0, 20, 20, 4),
        (Options(), 0, 0, -1, 0, 4),
        (Options(), 0, 20, math.inf, 30, 4),
        (Options(time_limit=10), 0, 20, math.inf, 0, 4),
    ],
)
def test_the_search_gets_its_share_of_cores_and_the_time_left(
    monkeypatch, options, waited, reading, left, seconds, cores
):
    given = {}

    def solve(**arguments):
        given.update(arguments)
        return Front(status=Status.FEASIBLE, stop_reason=StopReason.FINISHED)

    monkeypatch.setitem(vars(nslp), "solve", solve)
    data, now = request("Solve", problem=TOY, options=options).SerializeToString(), time.monotonic()
    job = Job(
        method="Solve", request=data, settings=Settings(), cores=4, counted_from=now - waited, finish_by=now + left
    )
    monkeypatch.setattr("nslp_server.job.time", SimpleNamespace(monotonic=iter([now, now + reading]).__next__))
    perform(job, threading.Event(), print)
    assert given["options"].time_limit == pytest.approx(seconds, abs=1e-6)
    assert given["options"].cores == cores
