"""Real servers on loopback, and problems for them."""

import atexit
import functools
import json
import os
import random
import subprocess
import sys
import threading
import time
import urllib.request
from pathlib import Path

import grpc
import psutil
from google.rpc import error_details_pb2
from grpc_status import rpc_status
from prometheus_client.parser import text_string_to_metric_families

from nslp import Options, Problem, Route
from nslp.formats import example
from nslp.search.jit import loader
from nslp.v1 import solve_pb2
from nslp.v1.convert import to_message
from nslp.v1.questions import METHODS
from nslp.v1.service_pb2_grpc import LayoutServiceStub

SCRIPTS = Path(sys.executable).parent
PATIENCE = 60
LONG = Options(time_limit=600, cores=1)
TOY = Problem(example("toy").routes, scanner_cost=10, counter_cost=1)
TOY_FRONT = [(23, 5), (31, 4)]


@functools.cache
def hard_problem(side=8, routes=250):
    """Staircase routes on a grid: a first layout comes at once, and no proof within a test's time.

    Its search needs the kernels, and would otherwise stop to compile them in the middle of a test.
    """
    assert loader.load()
    rng, paths = random.Random(1), {}
    while len(paths) < routes:
        x, y, path = rng.randrange(side), rng.randrange(side), []
        for _ in range(rng.randint(3, 8)):
            east = rng.random() < 0.5
            path.append(f"{'e' if east else 'n'}{x}_{y}")
            x, y = (x + east) % side, (y + (not east)) % side
        paths[frozenset(path)] = path
    return Problem([Route(f"r{at}", path) for at, path in enumerate(paths.values())], scanner_cost=10, counter_cost=1)


def write_routes(path, problem):
    path.write_text("route_id,links\n" + "".join(f"{r.id},{' '.join(r.links)}\n" for r in problem.routes))
    return path


def at_startup(folder, code):
    """The environment in which every Python process first runs this code, and can import from the folder."""
    (folder / "sitecustomize.py").write_text(code)
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))}


def points(front):
    return [(point.cost, point.sensor_count) for point in front.points]


def request(method, **arguments):
    return to_message(METHODS[method].question(**arguments), METHODS[method].request)


def details(error):
    """An RpcError's details, by message name."""
    kinds = (error_details_pb2.BadRequest, error_details_pb2.ErrorInfo, error_details_pb2.RetryInfo)
    return {
        kind.DESCRIPTOR.name: kind.FromString(detail.value)
        for detail in rpc_status.from_call(error).details
        for kind in (*kinds, solve_pb2.SolveResponse)
        if detail.Is(kind.DESCRIPTOR)
    }


def first_front(stream):
    return next(update.front for update in stream if update.HasField("front"))


def wait_for(condition):
    give_up = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < give_up, "the condition never came true"
        time.sleep(0.02)
    return result


def gone(processes):
    def ended(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(ended, processes))


class Server:
    """`nslp-server` with one worker of each kind, on ports of its own choosing. Later flags override earlier ones."""

    def __init__(self, *flags, env=None):
        ports = ["--listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0"]
        self.process = subprocess.Popen(
            [SCRIPTS / "nslp-server", *ports, "--workers", "1", "--quick-workers", "1", *map(str, flags)],
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | (env or {}),
        )
        self.lines = []
        self._reader = threading.Thread(target=lambda: self.lines.extend(self.process.stderr), daemon=True)
        self._reader.start()

    @functools.cached_property
    def _listening(self):
        wait_for(lambda: self.events("listening") or not self._reader.is_alive())
        assert self.events("listening"), self.lines
        return self.events("listening")[0]

    @property
    def address(self):
        return self._listening["address"]

    @functools.cached_property
    def channel(self):
        return grpc.insecure_channel(self.address, [("grpc.enable_http_proxy", 0)])

    @property
    def stub(self):
        return LayoutServiceStub(self.channel)

    def events(self, name):
        found = (json.loads(line) for line in list(self.lines) if line.startswith("{"))
        return [event for event in found if event["event"] == name]

    def metric(self, name, **labels):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{self._listening['metrics']}/metrics", timeout=PATIENCE) as page:
            families = text_string_to_metric_families(page.read().decode())
        samples = (sample for family in families for sample in family.samples)
        return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())

    def wait_until_idle(self):
        wait_for(lambda: self.metric("nslp_workers", state="idle") == self.metric("nslp_workers") >= 2)

    def children(self):
        return psutil.Process(self.process.pid).children()

    def worker(self, function="solve"):
        return next(child for child in self.children() if function in child.cmdline())

    def close(self):
        if "channel" in vars(self):
            self.channel.close()
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


@functools.cache
def _shared():
    server = Server("--queue", "2")
    atexit.register(server.close)
    return server


def shared_server():
    """One server for all tests, with its workers idle."""
    _shared().wait_until_idle()
    return _shared()
