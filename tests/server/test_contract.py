import dataclasses
import inspect
import json
from collections.abc import Mapping
from enum import Enum
from typing import get_args, get_origin, get_type_hints

import pytest

import nslp
from nslp import ErrorGrowth, Front, InputError, Layout, Point, Problem, Scheme, Status, StopReason
from nslp.v1 import problem_pb2, service_pb2
from nslp.v1.convert import MESSAGES, from_dict, from_message, to_dict, to_message
from nslp.v1.questions import METHODS
from tests import brute

RPCS = list(service_pb2.DESCRIPTOR.services_by_name["LayoutService"].methods)


def assert_mirrors(hint, target):
    if get_origin(hint) is Mapping:
        assert_mirrors(get_args(hint)[1], target.fields[1].message_type)
    elif get_args(hint):
        assert_mirrors(get_args(hint)[0], target)
    elif dataclasses.is_dataclass(hint):
        assert {field.name for field in dataclasses.fields(hint)} == set(target.fields_by_name)
        for name, inner in get_type_hints(hint).items():
            if slot := target.fields_by_name.get(name):
                assert_mirrors(inner, slot.message_type or slot.enum_type)
                assert type(None) not in get_args(inner) or slot.has_presence or slot.enum_type
    elif issubclass(hint, Enum):
        assert len(hint) == len(target.values) - 1


@pytest.mark.parametrize("rpc", RPCS, ids=lambda rpc: rpc.name)
def test_every_rpc_mirrors_a_library_function(rpc):
    method = METHODS[rpc.name]
    assert method.request.DESCRIPTOR is rpc.input_type
    assert (method.update or MESSAGES[method.answer]).DESCRIPTOR is rpc.output_type
    assert rpc.server_streaming == bool(method.update)
    assert_mirrors(method.question, rpc.input_type)
    assert_mirrors(method.answer, MESSAGES[method.answer].DESCRIPTOR)
    parameters = inspect.signature(getattr(nslp, method.function)).parameters
    assert set(parameters) - {"on_front", "stop"} == set(rpc.input_type.fields_by_name)
    for field in dataclasses.fields(method.question):
        assert field.default in (dataclasses.MISSING, parameters[field.name].default)


def test_problems_survive_the_wire_and_json():
    for seed in range(100):
        problem = brute.random_problem(seed, targets=["routes", "od", "links"][seed % 3])
        data = to_message(problem, problem_pb2.Problem).SerializeToString()
        assert from_message(problem_pb2.Problem.FromString(data), Problem) == problem
        assert from_dict(json.loads(json.dumps(to_dict(problem))), Problem) == problem


def test_a_price_left_out_is_the_default_and_zero_is_zero():
    message = problem_pb2.Problem(routes=[{"id": "r", "links": ["a"]}], counter_cost=0)
    problem = from_message(message, Problem)
    assert (problem.scanner_cost, problem.counter_cost, problem.targets) == (4200, 0, "routes")


def test_json_has_the_fixed_names_numbers_and_defaults():
    point = Point(
        cost=130,
        sensor_count=22,
        proven=False,
        cost_lower_bound=0,
        schemes=(Scheme(["1"], [], ErrorGrowth(2, 1)),),
        schemes_exhausted=False,
        shared=Layout(),
    )
    front = Front(status=Status.FEASIBLE, stop_reason=StopReason.GAP, points=(point,))
    data = json.loads(json.dumps(to_dict(front)))
    assert (data["status"], data["cost_lower_bound"], data["sensor_count_lower_bound"]) == ("STATUS_FEASIBLE", 0, 0)
    assert [data["points"][0][name] for name in ("cost", "sensor_count", "proven")] == [130, 22, False]
    assert data["points"][0]["schemes"][0]["counters"] == []
    assert from_dict(data, Front) == front


@pytest.mark.parametrize("data", [[], {"points": 3}, {"status": "GOOD"}, {"new_field": 1}, {}])
def test_json_that_is_no_front_is_an_input_error(data):
    with pytest.raises(InputError):
        from_dict(data, Front)


def test_an_id_that_is_not_unicode_is_an_input_error():
    with pytest.raises(InputError, match="UTF-8"):
        to_message(Problem([nslp.Route("r", ["\udcff"])]), problem_pb2.Problem)
