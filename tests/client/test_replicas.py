import dataclasses
import itertools
import signal
import threading

from nslp import BudgetFront, BudgetPoint, Front, Layout, Options, Point, Scheme, Status, StopReason
from nslp_client import Client
from nslp_client.resume import merge, remaining_options
from tests.service import LONG, TOY, Server, hard_problem, points, wait_for


def covers(later, earlier):
    return all(any(c <= cost and n <= count for c, n in points(later)) for cost, count in points(earlier))


def searching(server):
    return server.process.poll() is None and server.metric("nslp_workers", pool="search", state="busy")


def test_calls_are_balanced_and_a_search_outlives_a_kill_and_a_shutdown():
    with Server() as one, Server() as two, Server() as three:
        replicas, stop, seen = [one, two, three], threading.Event(), []
        with Client([replica.address for replica in replicas]) as client:
            wait_for(lambda: client.greedy(TOY) and all(replica.events("call") for replica in replicas))
            stream = client.stream_solve(hard_problem(), LONG, stop=stop)
            seen.append(next(stream))
            for number in (signal.SIGKILL, signal.SIGTERM):
                victim = next(filter(searching, replicas))
                victim.process.send_signal(number)
                victim.process.wait()
                wait_for(lambda: any(map(searching, replicas)))
                seen.append(next(stream))
            stop.set()
            seen += stream
    assert [front.stop_reason for front in seen[:3]] == [StopReason.RUNNING] * 3
    assert all(covers(later, earlier) for earlier, later in itertools.pairwise(seen))
    assert all(a.cost_lower_bound <= b.cost_lower_bound for a, b in itertools.pairwise(seen))


def point(cost, count, schemes=1, proven=False, bound=0):
    made = tuple(Scheme([f"{cost}-{at}"]) for at in range(schemes))
    shared = {"sensor_count": count, "proven": proven, "schemes": made, "schemes_exhausted": False, "shared": Layout()}
    return Point(cost=cost, cost_lower_bound=bound, **shared)


def front(*found, **bounds):
    return Front(status=Status.FEASIBLE, stop_reason=StopReason.RUNNING, points=found, **bounds)


def test_merging_keeps_the_best_points_schemes_proofs_and_bounds_of_both():
    earlier = front(point(10, 9), point(20, 7, schemes=3), point(40, 5), cost_lower_bound=8)
    later = front(point(12, 9), point(20, 7, proven=True, bound=20), point(30, 5), sensor_count_lower_bound=4)
    assert merge(earlier, later) == front(
        point(10, 9),
        point(20, 7, schemes=3, proven=True, bound=20),
        point(30, 5),
        cost_lower_bound=8,
        sensor_count_lower_bound=4,
    )


def test_merging_budget_fronts_prefers_the_larger_share():
    def budget_front(bound, *pairs):
        common = dataclasses.asdict(point(0, 0, schemes=0))
        del common["cost"], common["cost_lower_bound"]
        found = tuple(BudgetPoint(cost=c, observed_share=s, share_upper_bound=1, **common) for c, s in pairs)
        return BudgetFront(
            status=Status.FEASIBLE, stop_reason=StopReason.RUNNING, points=found, share_upper_bound=bound
        )

    merged = merge(budget_front(0.9, (0, 0), (5, 0.4), (9, 0.5)), budget_front(1, (0, 0), (5, 0.3), (7, 0.6)))
    assert merged == budget_front(0.9, (0, 0), (5, 0.4), (7, 0.6))


def test_a_resumed_search_starts_from_the_front_in_the_time_left_unless_repeatable():
    found = front(point(10, 9, schemes=2))
    assert remaining_options(Options(), found, 25) == Options(time_limit=35, warm_start=found.points[0].schemes)
    assert remaining_options(Options(time_limit=5), found, 25).time_limit == 0
    assert remaining_options(Options(work_limit=3), found, 25) == Options(work_limit=3)
