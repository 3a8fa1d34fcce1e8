"""One study through every command."""

import csv
import json
from pathlib import Path

import pytest

from nslp.report import read_study
from nslp_client.cli import main

SAVED = Path(__file__).parents[1] / "library" / "report" / "saved"
FILES = {
    "fork.csv": "route_id,origin,destination,flow,links\nr1,o,d,60,a b\nr2,o,d,30,a c\nr3,o,e,10,d\n",
    "ring.csv": "route_id,flow,links\nr1,10,east west\nr2,20,west east\n",
    "two-way.csv": "link_id,from_node_id,to_node_id,directed\na,1,2,0\nb,2,3,0\nc,2,4,0\nd,1,5,1\n",
    "roads.csv": "link_id,from_node_id,to_node_id,name,length_m\n"
    "a,1,2,,0.7\nb,2,3,Via Costa,300\nc,2,4,,90\nd,1,5,,4\n",
    "rules.csv": "link_id,counter_cost,allowed\nb,100,\nc,,none\n",
    "T_net.tntp": "<NUMBER OF ZONES> 3\n<FIRST THRU NODE> 4\n<END OF METADATA>\n"
    + "".join(f"{ends} 1 1 1 ;\n" for ends in ("1 4", "2 4", "4 5", "5 3")),
    "T_trips.tntp": "<NUMBER OF ZONES> 3\n<END OF METADATA>\nOrigin 1\n3 : 10;\nOrigin 2\n3 : 20;\n",
}


@pytest.fixture
def nslp(server, capsys, tmp_path, monkeypatch):
    """Gives the JSON or the text of a command line. `nslp.notes` is its standard error."""
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def run(line, status=0):
        served = [] if line.startswith(("report", "routes", "inspect")) else ["--server", server.address]
        assert main([*line.split(), *served]) == status
        printed, run.notes = capsys.readouterr()
        return json.loads(printed) if "--json" in line and not status else printed

    return run


def table(path, *columns):
    with open(path, newline="") as file:
        return [tuple(row[column] for column in columns) for row in csv.DictReader(file)]


def cheapest(front):
    return front["points"][0]["cost"], front["points"][0]["schemes"][0]["counters"]


def test_a_saved_result_is_the_whole_problem_of_every_command(nslp):
    nslp("solve ring.csv --scan-order --scanner-cost 9 --save ring.json")
    Path("ring.csv").unlink()
    assert nslp("solve ring.json --json")["points"][0]["cost"] == 18
    assert "ring.json: took --scanner-cost 9 --scan-order from it" in nslp.notes
    assert nslp("budget ring.json --budget 18 --json")["points"][-1]["observed_share"] == 1
    assert nslp("check ring.json --json")["observable"]
    assert not nslp("check ring.json --no-scan-order --json")["observable"]
    assert not nslp("check ring.json --scanners east --json")["observable"]
    Path("groups.csv").write_text("scanners,total\neast west,7\nwest east,5\n")
    assert [one["flow"]["value"] for one in nslp("flows ring.json --groups groups.csv --json")["routes"]] == [7, 5]
    assert nslp("simulate ring.json --surveys 1 --scanner-cost 5 --json")["points"][0]["cost"] == 10
    assert nslp("greedy ring.json --json")["cost"] == 18
    assert nslp("replace ring.json --json")["front"]["points"][0]["cost"] == 18
    assert nslp("inspect ring.json --json")["route_count"] == 2


def test_the_network_and_rules_travel_and_further_tables_override_them(nslp):
    nslp("solve fork.csv --links roads.csv --links rules.csv --save one.json")
    assert cheapest(nslp("solve one.json --save two.json --json")) == (1600, ["a", "b", "d"])
    assert read_study("two.json").problem == read_study("one.json").problem
    assert read_study("two.json").network.roads["b"].name == "Via Costa"
    assert cheapest(nslp("solve one.json --counter-cost 10 --json")) == (120, ["a", "b", "d"])
    Path("more.csv").write_text("from_node_id,to_node_id,counter_cost,allowed\n2,4,1,both\n")
    assert cheapest(nslp("solve one.json --links more.csv --save three.json --json")) == (851, ["b", "c", "d"])
    assert read_study("three.json").network == read_study("one.json").network
    nslp("solve one.json --links two-way.csv", 2)
    assert "two-way.csv: it lacks link 'a' of the saved routes" in nslp.notes


def test_a_network_may_be_added_to_a_saved_result(nslp):
    nslp("solve fork.csv --save one.json")
    nslp("check one.json --links roads.csv --counters b --csv sites.csv")
    assert table("sites.csv", "link_id", "name", "length_m") == [("b", "Via Costa", "300")]


def test_one_kind_of_target_overrides_the_other(nslp):
    nslp("solve fork.csv --target-routes r3 --save one.json")
    assert cheapest(nslp("solve one.json --json")) == (750, ["d"])
    assert cheapest(nslp("solve one.json --targets od --save od.json --json")) == (1500, ["a", "d"])
    assert cheapest(nslp("solve od.json --target-routes r1 --json")) == (750, ["b"])
    assert nslp("check fork.csv --layout od.json --json")["observed_share"] == pytest.approx(0.1)
    assert "od.json: it was made with --targets od;" in nslp.notes


def test_survival_stays_with_solve_and_is_dropped_where_it_cannot_hold(nslp):
    nslp("solve fork.csv --survive-failure --save one.json")
    assert cheapest(nslp("solve one.json --json")) == (3000, ["a", "b", "c", "d"])
    assert nslp("solve one.json --no-survive-failure --json")["points"][0]["cost"] == 2250
    for line in ("budget one.json --budget 750", "budget one.json --phases 750", "replace one.json"):
        nslp(line)
        assert "one.json: left out --survive-failure, which this command does not take" in nslp.notes


def test_a_search_may_be_resumed_in_place_but_no_other_result_replaces_its_study(nslp):
    nslp("solve fork.csv --save one.json")
    nslp("solve one.json --warm-start one.json --save one.json")
    nslp("check one.json --save one.json", 2)
    assert "is also an input" in nslp.notes


def test_a_version_1_file_is_a_problem_too(nslp):
    assert nslp(f"solve {SAVED / 'v1-solve.json'} --json")["points"][0]["cost"] == 0.3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve plain.json", "plain.json: it holds no routes; give the route file, or a result written by --save"),
        ("solve one.json --connectors open", "--connectors: a saved result's routes are already read"),
        ("check one.json --point 9", "--point: there is no point 9"),
        ("solve one.json --min-link-length 5", "--min-link-length: no link has a length in metres"),
        ("budget one.json", "give --budget SUM, or --phases A,B,C"),
        ("budget one.json --phases=5,-1", "--phases: -1.0 is out of range"),
    ],
)
def test_mistakes_name_their_remedy(nslp, line, message):
    Path("plain.json").write_text(json.dumps(nslp("solve fork.csv --save one.json --json")), encoding="utf-16")
    nslp(line, 2)
    assert message in nslp.notes


def test_a_layout_brings_its_prices_and_scan_order(nslp):
    nslp("solve ring.csv --scan-order --scanner-cost 9000 --save ring.json")
    assert nslp("check ring.csv --layout ring.json --csv a.csv --json")["observable"]
    assert "ring.json: took --scanner-cost 9000 --scan-order from it" in nslp.notes
    assert table("a.csv", "price") == [("9000",), ("9000",)]
    nslp("check ring.csv --layout ring.json --scanner-cost 5 --csv a.csv")
    assert table("a.csv", "price") == [("5",), ("5",)]


def test_a_layout_says_when_its_rules_are_left_behind(nslp):
    nslp("solve fork.csv --links rules.csv --save one.json")
    nslp("check fork.csv --layout one.json")
    assert "it was made with other link prices or site rules" in nslp.notes
    nslp("check fork.csv --links rules.csv --layout one.json")
    assert "it was made with" not in nslp.notes


def test_a_budgets_layout_is_its_dearest_point(nslp):
    nslp("budget fork.csv --budget 1500 --save one.json")
    assert nslp("check fork.csv --layout one.json --json")["observed_share"] == 0.9
    assert "one.json: took point 3 of 3, the dearest" in nslp.notes
    assert nslp("check one.json --point 1 --json")["observed_share"] == 0


def test_the_plain_id_of_a_two_way_link_is_both_directions(nslp):
    audit = nslp("check fork.csv --links two-way.csv --counters b,c:ab --json")
    assert (audit["layout"]["counters"], audit["observed_routes"]) == (["b:ab", "b:ba", "c:ab"], ["r1", "r2"])
    assert "took each direction of b; for one, write b:ab" in nslp.notes


def test_built_routes_keep_their_connectors_closed_and_take_od_targets(nslp):
    nslp("routes T_net.tntp T_trips.tntp -o built.csv")
    for targets in ("routes", "od"):
        (point,) = nslp(f"solve built.csv --targets {targets} --json")["points"]
        assert [scheme["counters"] for scheme in point["schemes"]] == [["3"]]
    nslp("check built.csv --counters 3,4")
    assert (
        "warning: the site rules allow no such sensor on 1 link, which the audit counts all the same: 4" in nslp.notes
    )


def test_longer_links_are_preferred_and_short_ones_can_be_barred(nslp):
    assert cheapest(nslp("solve fork.csv --links roads.csv --json")) == (2250, ["b", "c", "d"])
    assert "sensors stand on 2 links under 10 m: a (0.7 m), d (4 m); --min-link-length" in nslp.notes
    assert nslp("solve fork.csv --links roads.csv --min-link-length 5 --json", 3)
    assert "no new sensor goes on 2 links under 5 m" in nslp.notes
    nslp("budget fork.csv --links roads.csv --min-link-length 5 --budget 9000 --save one.json")
    assert "Site rules, not money, stop it at 90.0%." in nslp("budget one.json --budget 99000")


def test_a_plan_in_phases_reaches_every_output_and_command(nslp):
    line = "budget fork.csv --links roads.csv --phases 1000,500,800"
    plan = nslp(f"{line} --json --save plan.json --csv plan.csv --report plan.html")
    assert [(one["cost"], one["observed_share"]) for one in plan["phases"]] == [(750, 0.6), (1500, 0.9), (2250, 1)]
    assert [one["scheme"]["counters"] for one in plan["phases"]] == [["b"], ["b", "c"], ["b", "c", "d"]]
    assert table("plan.csv", "phase", "link_id") == [("1", "b"), ("2", "c"), ("3", "d")]
    text = nslp(line)
    assert "2 1,500 1,500 90.0% 0 2 90.0% 90.0%" in " ".join(text.split())
    assert "Phase 3 spends 750, and adds:\n    counters  d\n" in text
    nslp("report plan.json --phase 2 --csv two.csv")
    assert table("two.csv", "link_id") == [("b",), ("c",)]
    assert nslp("check plan.json --json")["observable"]
    assert nslp("check plan.json --phase 1 --json")["observed_routes"] == ["r1"]
    assert [one["cost"] for one in nslp("simulate plan.json --surveys 1 --json")["points"]] == [750, 1500, 2250]


def test_thousands_separators_are_not_taken_for_phases(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["budget", "example:toy", "--phases", "20,000,30,000"])
    assert "commas stand between the phases" in capsys.readouterr().err


def test_a_layout_names_the_settings_that_it_leaves_behind(nslp):
    nslp("check ring.csv --scanners east --save blind.json")
    nslp("check ring.csv --scanners east,west --scan-order --save ordered.json")
    assert not nslp("check blind.json --layout ordered.json --json")["observable"]
    assert "ordered.json: it was made with --scan-order;" in nslp.notes
    assert nslp("check blind.json --layout ordered.json --scan-order --json")["observable"]
    assert "it was made with" not in nslp.notes
    nslp("check fork.csv --links roads.csv --min-link-length 5 --counters b --save long.json")
    nslp("check fork.csv --links roads.csv --layout long.json")
    assert "long.json: it was made with --min-link-length 5;" in nslp.notes


def test_every_file_is_written_though_nothing_reads_the_notes(nslp, monkeypatch):
    def gone(line):
        raise OSError("the reader has gone")

    monkeypatch.setattr("nslp_client.cli.outputs.note", gone)
    nslp("check fork.csv --counters b --save one.json --csv sites.csv", 1)
    assert table("sites.csv", "link_id") == [("b",)]


def test_simulate_says_when_the_traffic_is_too_little(nslp):
    nslp("check fork.csv --counters b --save one.json")
    nslp("simulate one.json --phase 1 --surveys 1 --scale 0.01")
    assert "warning: a survey's traffic is only 1," in nslp.notes
    nslp("simulate one.json --surveys 1")
    assert not nslp.notes
    Path("bare.csv").write_text("route_id,links\nr1,a\n")
    nslp("check bare.csv --counters a --save bare.json")
    nslp("simulate bare.json", 2)
    assert "bare.json: no route has a flow" in nslp.notes
