"""Frames wherever a path is taken."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from nslp import InputError, Link, Route
from nslp.formats import read_counter_totals, read_dataset
from nslp.routing import build_routes

BIG = 2**62 + 1
LINKS = {"link_id": [1, 2, BIG], "from": [7, 8, 8], "to": [8, 9, 10], "length": [1.5, 2.0, 2.0]}


@pytest.fixture(params=[pd.DataFrame, lambda data: pd.DataFrame(data).convert_dtypes(), pl.DataFrame, pl.LazyFrame])
def frame(request):
    return request.param


def test_frames_give_routes_networks_and_prices(frame):
    routes = frame({"route_id": [1, 2], "origin": [7, None], "flow": [1.234, None], "links": [[1, 2], [1, BIG]]})
    dataset = read_dataset(routes, links=[frame(LINKS), frame({"link_id": [2, 1], "scanner_cost": [4.125, None]})])
    assert dataset.routes == (Route("1", ["1", "2"], origin="7", flow=1.234), Route("2", ["1", str(BIG)]))
    assert dataset.links == (Link("2", scanner_cost=4.125),)
    assert repr(dataset.network) == "<Network: 3 roads>"
    assert repr(dataset).startswith("<Dataset: 2 routes on 3 links;")


def test_frames_give_demand_and_readings(frame):
    built = build_routes(frame(LINKS), frame({"origin": [7], "destination": [9], "volume": [5]}))
    assert [(route.links, route.flow) for route in built.routes] == [(("1", "2"), 5)]
    (total,) = read_counter_totals(frame({"link": [2], "total": [40]}))
    assert (total.link, total.total) == ("2", 40)


def test_a_named_index_is_a_column_and_stored_lists_are_not_split():
    routes = pd.DataFrame({"route_id": [5], "links": [np.array(["Main St, east", "a;b"])]}).set_index("route_id")
    assert read_dataset(routes).routes == (Route("5", ["Main St, east", "a;b"]),)


def test_errors_name_the_frame_and_the_row(frame):
    with pytest.raises(InputError, match="the routes frame, row 1, column 'flow'"):
        read_dataset(frame({"links": [[1], [2]], "flow": [1, -1]}))
    with pytest.raises(InputError, match="a dict cannot be read"):
        read_dataset(frame({"links": [[1]]}), links=LINKS)
