"""What a worker does with one call."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import nslp
from nslp.options import DEFAULT_TIME_LIMIT
from nslp.v1.convert import MESSAGES, to_message
from nslp.v1.questions import METHODS
from nslp_server.limits import read_question
from nslp_server.settings import Settings

# Starting a worker comes out of the time limit, but only up to this share of it.
_MOST_FOR_STARTING = 0.1
# So does reading the request, and passing a large answer back takes up to half as long again.
_READING_AND_ANSWERING = 1.5


@dataclass(frozen=True, kw_only=True)
class Job:
    """Times are those of `time.monotonic`, which the processes of one machine share."""

    method: str
    request: bytes
    settings: Settings
    cores: int
    counted_from: float
    finish_by: float


def time_limit(asked: float | None, work_limit: float | None, settings: Settings) -> float:
    if asked is not None:
        return asked
    return settings.max_time_limit if work_limit is not None else min(DEFAULT_TIME_LIMIT, settings.max_time_limit)


def perform(job: Job, stop: threading.Event, on_front: Callable[[object], None]) -> bytes:
    method, began = METHODS[job.method], time.monotonic()
    arguments = read_question(method, job.request, job.settings).arguments()
    function = getattr(nslp, method.function)
    if method.searches:
        options, now = arguments["options"], time.monotonic()
        seconds = time_limit(options.time_limit, options.work_limit, job.settings)
        seconds -= min(began - job.counted_from, _MOST_FOR_STARTING * seconds) + _READING_AND_ANSWERING * (now - began)
        arguments["options"] = replace(
            options,
            time_limit=max(min(seconds, job.finish_by - now), 0),
            cores=min(options.cores or job.cores, job.cores),
        )
        arguments["stop"] = stop
    if method.has_fronts:
        arguments["on_front"] = on_front
    return serialise(function(**arguments))


def serialise(answer: object) -> bytes:
    return to_message(answer, MESSAGES[type(answer)]).SerializeToString()
