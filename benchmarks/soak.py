"""Soak the service on loopback, lose a replica mid-stream, and time a small call. Exits 1 on any fault.

Every server here is started by this script, and every loop is bounded.
"""

import argparse
import itertools
import json
import random
import statistics
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc
import psutil

import nslp
from nslp import Front, Layout, Options, Problem, Route
from nslp.flows.results import CounterTotal, Readings
from nslp.formats import example
from nslp.v1 import solve_pb2
from nslp.v1.questions import SERVICE
from nslp_client import Client, ServiceError

SCRIPTS = Path(sys.executable).parent
HANG_SECONDS = 60
ROUNDS, ROUNDS_WITH_KILLS = 5, 3
MIX = {"answer": 80, "malformed": 15, "cancel": 4, "deadline": 1}
LONG = Options(time_limit=HANG_SECONDS)
MIB = 2**20


@dataclass(frozen=True)
class Replica:
    address: str
    process: psutil.Process


@contextmanager
def serve() -> Iterator[Replica]:
    command = [str(SCRIPTS / "nslp-server"), "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        assert server.stderr is not None
        try:
            address = next(json.loads(line)["address"] for line in server.stderr if '"listening"' in line)
            threading.Thread(target=Counter, args=(map(len, server.stderr),), daemon=True).start()
            yield Replica(address, psutil.Process(server.pid))
        finally:
            server.terminate()
            server.wait(HANG_SECONDS)


def grid_problem(seed: int, side: int, routes: int) -> Problem:
    rng, paths = random.Random(seed), dict[frozenset[str], list[str]]()
    while len(paths) < routes:
        x, y, path = rng.randrange(side), rng.randrange(side), []
        for _ in range(rng.randint(1, side)):
            east = rng.random() < 0.5
            path.append(f"{'e' if east else 'n'}{x}_{y}")
            x, y = (x + east) % side, (y + (not east)) % side
        paths[frozenset(path)] = path
    return Problem([Route(f"r{at}", path) for at, path in enumerate(paths.values())], scanner_cost=10, counter_cost=1)


def essence(answer: Any) -> object:
    """What must be equal between runs; which of several best schemes is found need not be."""
    front = getattr(answer, "front", answer)
    if not hasattr(front, "points"):
        return answer
    return front.status, [(p.cost, getattr(p, "observed_share", p.sensor_count)) for p in front.points]


def known_answers() -> list[tuple[str, tuple[Any, ...], object]]:
    """Small calls of every kind, each with the library's own answer."""
    cases = []
    for seed in range(12):
        problem, options = grid_problem(seed, 2, 3 + seed % 3), Options(schemes=1 + (seed % 4 == 0))
        scanned = nslp.greedy(problem).layout
        link = problem.routes[0].links[0]
        calls = {
            "solve": (problem, options),
            "solve_budget": (problem, 12, options),
            "greedy": (problem,),
            "replace": (problem, scanned, options),
            "check": (problem, Layout(scanned.scanners[1:])),
            "estimate_flows": (problem, Layout([], [link]), Readings([], [CounterTotal(link, seed)])),
        }
        cases += [(name, given, essence(getattr(nslp, name)(*given))) for name, given in calls.items()]
    return cases


class Soak:
    def __init__(self, replica: Replica) -> None:
        self.replica, self.cases, self.hard = replica, known_answers(), grid_problem(0, 8, 250)
        self.kills = 0

    def run_client(self, seed: int, calls: int) -> Counter[str]:
        rng, outcomes = random.Random(seed), Counter[str]()
        with Client(self.replica.address) as client:
            for kind in rng.choices(list(MIX), list(MIX.values()), k=calls):
                try:
                    outcomes[kind if getattr(self, kind)(client, rng) else f"FAULT: wrong {kind}"] += 1
                except ServiceError as error:
                    outcomes[self._judge(kind, error)] += 1
        return outcomes

    def answer(self, client: Client, rng: random.Random) -> bool:
        name, given, expected = rng.choice(self.cases)
        return essence(getattr(client, name)(*given, timeout=HANG_SECONDS)) == expected

    def cancel(self, client: Client, rng: random.Random) -> bool:
        stop, fronts = threading.Event(), list[Front]()
        # Counted from the start, the cancel mostly finds the call in the queue; from its first front, in the search.
        timer, early = threading.Timer(rng.uniform(0, 0.5), stop.set), rng.random() < 0.4
        if early:
            timer.start()
        for front in client.stream_solve(self.hard, LONG, stop=stop, timeout=HANG_SECONDS):
            if not (early or fronts):
                timer.start()
            fronts.append(front)
        return self._valid(fronts[-1])

    def deadline(self, client: Client, rng: random.Random) -> bool:
        return self._valid(client.solve(self.hard, LONG, timeout=rng.uniform(0.2, 1.5)))

    def malformed(self, _: Client, rng: random.Random) -> bool:
        route = {"id": "r", "links": ["a"]}
        faults: list[Any] = [{"routes": []}, {"routes": [route, route]}, {"scanner_cost": float("nan")}, {"targets": 9}]
        problem: Any = {"routes": [route], **rng.choice(faults)}
        data = solve_pb2.SolveRequest(problem=problem).SerializeToString()
        data = rng.choice([data, data[:-1], b"\xff" + rng.randbytes(40)])
        with grpc.insecure_channel(self.replica.address, [("grpc.enable_http_proxy", 0)]) as channel:
            call: Any = channel.unary_unary(f"/{SERVICE}/Solve")
            return call.future(data, timeout=HANG_SECONDS).code() is grpc.StatusCode.INVALID_ARGUMENT

    def kill_workers(self, done: threading.Event) -> None:
        rng = random.Random(self.kills)
        while not done.wait(2.5):
            with suppress(psutil.NoSuchProcess):
                rng.choice(self.replica.process.children()).kill()
                self.kills += 1

    def _judge(self, kind: str, error: ServiceError) -> str:
        if error.reason == "WORKER_CRASHED" and (kind == "answer" or error.front is None or self._valid(error.front)):
            return "worker killed"
        if (kind, error.code) in (("cancel", "CANCELLED"), ("deadline", "DEADLINE_EXCEEDED")):
            return f"{kind} before any front"
        return f"FAULT: {kind}: {error}"

    def _valid(self, front: Any) -> bool:
        return all(nslp.check(self.hard, front.points[end].schemes[0]).observable for end in (0, -1))


def soak(replica: Replica, calls: int, clients: int) -> list[str]:
    """The last rounds kill no worker, since a replaced worker would hide a leak."""
    test, outcomes, samples, began = Soak(replica), Counter[str](), [], time.monotonic()
    for turn in range(ROUNDS):
        done = threading.Event()
        with ThreadPoolExecutor(clients + 1) as threads:
            if turn < ROUNDS_WITH_KILLS:
                threads.submit(test.kill_workers, done)
            seeds = range(turn * clients, (turn + 1) * clients)
            try:
                outcomes += sum(threads.map(test.run_client, seeds, [calls // ROUNDS // clients] * clients), Counter())
            finally:
                done.set()
        wait_until_quiet(replica)
        workers = replica.process.children(recursive=True)
        memory = replica.process.memory_info().rss / MIB, sum(w.memory_info().rss for w in workers) / MIB
        samples.append((*memory, len(workers), replica.process.num_fds()))
        print("round {}: server {:.0f} MiB, workers {:.0f} MiB, {} workers, {} files".format(turn + 1, *samples[-1]))
    print(f"{outcomes.total()} calls in {time.monotonic() - began:.0f} s, {test.kills} kills: {dict(outcomes)}")
    checks = {
        "more calls failed than workers were killed": outcomes["worker killed"] > test.kills,
        "the server's memory grew": samples[-1][0] > 1.1 * samples[0][0],
        "the workers' memory grew": samples[-1][1] > 1.1 * samples[-2][1],
        "the number of processes changed": len({sample[2] for sample in samples}) > 1,
        "open files grew": samples[-1][3] > samples[0][3],
    }
    return [name for name in outcomes if name.startswith("FAULT")] + [name for name, bad in checks.items() if bad]


def wait_until_quiet(replica: Replica) -> None:
    """Until replaced workers have started, and any compiling is over."""
    for _ in range(2 * HANG_SECONDS):
        before = cpu_seconds(replica)
        time.sleep(0.5)
        if abs(cpu_seconds(replica) - before) < 0.03:
            return


def cpu_seconds(replica: Replica) -> float:
    total = 0.0
    for worker in replica.process.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            total += worker.cpu_times().user
    return total


def lose_a_replica(*replicas: Replica) -> list[str]:
    before = {replica: cpu_seconds(replica) for replica in replicas}
    killer = threading.Timer(2, lambda: max(replicas, key=lambda r: cpu_seconds(r) - before[r]).process.kill())
    with Client([replica.address for replica in replicas]) as client:
        began = time.monotonic()
        killer.start()
        stream = client.stream_solve(grid_problem(0, 8, 250), Options(time_limit=5))
        times, fronts = zip(*((time.monotonic() - began, front) for front in stream), strict=True)
    after = [seconds - 2 for seconds in times if seconds > 2] or [0]
    print(
        f"replica killed at 2 s of 5: {len(fronts)} fronts, the next after {after[0]:.2f} s, done at {times[-1]:.2f} s"
    )
    kept = all(covers(later, earlier) for earlier, later in itertools.pairwise(fronts))
    return [] if kept and fronts[-1].stop_reason == "time_limit" else ["a front was lost with its replica"]


def covers(later: Front, earlier: Front) -> bool:
    return all(
        any(new.cost <= old.cost and new.sensor_count <= old.sensor_count for new in later.points)
        for old in earlier.points
    )


def medians(repeats: int, *calls: Callable[[], object]) -> list[float]:
    """In milliseconds. The calls take turns, so that a slow spell hits all alike."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(repeats):
        for call, taken in zip(calls, times, strict=True):
            began = time.perf_counter()
            call()
            taken.append(1000 * (time.perf_counter() - began))
    return [statistics.median(taken) for taken in times]


def overhead(replica: Replica) -> list[str]:
    toy = Problem(example("toy").routes)
    with Client(replica.address) as client:
        library, served = medians(100, lambda: nslp.solve(toy), lambda: client.solve(toy))
    print(f"toy solve: library {library:.1f} ms, served {served:.1f} ms")

    def command(*words: str) -> Callable[[], object]:
        return lambda: subprocess.run([SCRIPTS / "nslp", *words], check=True, stdout=subprocess.DEVNULL)

    for name in ("solve", "greedy"):
        words = name, "example:toy"
        private, shared = medians(5, command(*words), command(*words, "--server", replica.address))
        print(f"nslp {name} example:toy: private server {private:.0f} ms, running server {shared:.0f} ms")
    return [] if served - library < 20 else ["a toy call costs 20 ms more than the library"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calls", type=int, default=2000)
    parser.add_argument("--clients", type=int, default=16)
    args = parser.parse_args()
    with serve() as replica:
        wait_until_quiet(replica)
        faults = overhead(replica) + soak(replica, args.calls, args.clients)
        with serve() as second:
            wait_until_quiet(second)
            faults += lose_a_replica(replica, second)
    print("\n".join(faults) or "no faults")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
