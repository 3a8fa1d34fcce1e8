"""`nslp inspect` and `nslp routes`."""

import json
from pathlib import Path

import pytest

from nslp import Link, Problem
from nslp.formats import read_dataset
from nslp_client.cli import main


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_inspect_prints_only_json_and_its_notes_apart(capsys):
    Path("r.csv").write_text("route_id;AM;links\na;0,1;1 2\nb;0,2;1 2\nc;0;3\n")
    assert main(["inspect", "r.csv", "--column", "flow=AM", "--json"]) == 0
    out, err = capsys.readouterr()
    facts = json.loads(out)
    assert (facts["route_count"], facts["link_count"], facts["total_flow"]) == (2, 3, 0.3)
    assert err == f"note: {facts['notes'][0]}\n"
    assert "merged 1 route" in err


def test_an_example_takes_a_price_table(capsys):
    Path("prices.csv").write_text("link_id,scanner_cost,existing\n1,10,\n2,,counter\n")
    assert main(["inspect", "example:nguyen-dupuis", "--links", "prices.csv"]) == 0
    lines = {" ".join(line.split()) for line in capsys.readouterr().out.splitlines()}
    assert {"Routes 50", "Links used 38", "Links with own prices 1", "Existing counters 1"} <= lines


def test_ids_cannot_act_on_the_terminal(capsys):
    Path("r.csv").write_text("route_id,links\na\x1b[2J,1\nb\x1b[2J,1\n")
    assert main(["inspect", "r.csv"]) == 0
    assert "\x1b" not in "".join(capsys.readouterr())


def test_bad_input_exits_with_2(capsys):
    assert main(["inspect", "example:paris", "--json"]) == 2
    out, err = capsys.readouterr()
    assert (out, "no such example" in err) == ("", True)


@pytest.mark.parametrize("ids", [("1", "2"), ("-5", "=x"), ("Main St", "é, 2"), ("1-2-3", "007")])
def test_built_routes_read_back_on_their_network(ids):
    first, second = ids
    Path("link.csv").write_text(f'link_id,from,to,length\n"{first}",1,2,5\n"{second}",2,3,5\n', encoding="utf-8")
    Path("demand.csv").write_text("origin,destination,volume\n1,3,1.234\n1,2,5\n")
    assert main(["routes", "link.csv", "demand.csv", "-o", "out.csv"]) == 0
    for links in ("link.csv", None):
        routes = read_dataset("out.csv", links=links).routes
        assert [(route.links, route.flow) for route in routes] == [(ids, 1.234), ((first,), 5)]


def test_routes_never_overwrites_its_input(capsys):
    Path("link.csv").write_text("link_id,from,to,length\n1,1,2,5\n")
    Path("demand.csv").write_text(demand := "o,d,volume\n1,2,5\n")
    assert main(["routes", "link.csv", "demand.csv", "-o", "demand.csv"]) == 2
    assert Path("demand.csv").read_text() == demand
    assert main(["routes", "."]) == 0
    assert capsys.readouterr().out.splitlines() == ["route_id,origin,destination,flow,links", "1,1,2,5,1"]


def test_routes_names_its_one_letter_flag_as_it_is_typed(capsys):
    assert main(["routes", "net.tntp", "-k", "0"]) == 2
    assert "error: -k: " in capsys.readouterr().err


@pytest.mark.parametrize("name", ["{}", "-{}", "Main St {}", "{}, east"])
def test_built_routes_keep_their_connectors_and_serve_od_targets(capsys, name):
    ends = [(1, 4, "connector"), (2, 4, "connector"), (4, 5, "road"), (5, 3, "road")]
    rows = "".join(f'"{name.format(n)}",{a},{b},1,{kind}\n' for n, (a, b, kind) in enumerate(ends))
    Path("link.csv").write_text("link_id,from,to,length,facility_type\n" + rows)
    Path("demand.csv").write_text("o,d,volume\n1,3,100\n2,3,50\n1,5,7\n4,3,0\n")
    assert main(["routes", ".", "-o", "out.csv"]) == 0
    for links in (None, "link.csv"):
        dataset = read_dataset("out.csv", links=links)
        problem = Problem(dataset.routes, dataset.links, targets="od")
        assert [(r.origin, r.destination, r.flow) for r in problem.routes] == [("1+2", "3", 150), ("1", "5", 7)]
        assert problem.links == (Link(name.format(0), allowed="none"),)
        assert "'1+2 to 3'" in "".join(dataset.notes)
    assert read_dataset("out.csv", connectors="open").links == ()


def test_a_warning_is_the_last_thing_said(capsys):
    Path("link.csv").write_text("link_id,from,to,length\n1,1,2,5\n")
    Path("demand.csv").write_text("o,d,volume\n1,2,5\n2,1,95\n")
    assert main(["routes", "."]) == 0
    assert capsys.readouterr().err.splitlines()[-1].startswith("warning: demand.csv: 95.0% of the demand has no route")
