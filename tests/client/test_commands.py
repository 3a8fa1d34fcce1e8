import json
import re

import pytest

from nslp import Front, Layout, Point, Scheme, Status, StopReason
from nslp_client.cli import COMMANDS, main
from nslp_client.cli.arguments import id_list
from nslp_client.cli.fronts import print_front
from nslp_client.cli.terminal import id_text, money, number

PRICES = ("--scanner-cost", "10", "--counter-cost", "1")


@pytest.fixture
def nslp(server, capsys):
    def run(*words, status=0):
        assert main([*map(str, words), "--server", server.address]) == status
        printed = capsys.readouterr()
        return json.loads(printed.out) if "--json" in words else printed.out + printed.err

    return run


def test_solve_prints_the_papers_front_as_json(nslp):
    front = nslp("solve", "example:nguyen-dupuis", *PRICES, "--schemes", 1, "--json")
    assert (front["status"], front["cost_lower_bound"], front["sensor_count_lower_bound"]) == (
        "STATUS_OPTIMAL",
        130,
        18,
    )
    assert [(p["cost"], p["sensor_count"], p["proven"]) for p in front["points"]] == [
        (130 + 8 * step, 22 - step, True) for step in range(5)
    ]


def test_the_table_shows_the_saving_against_greedy_and_the_schemes(nslp):
    text = nslp("solve", "example:toy", *PRICES, "--show", "all")
    assert re.search(r"1 +23 +5 +2 +3 +54\.0% +yes", text)
    assert re.search(r"2 +31 +4 +3 +1 +38\.0% +yes", text)
    assert "5 sensors, cost 50" in text
    assert "5 sensors; 3 schemes, and more may exist" in text
    assert "4 sensors; 2 schemes, and no other exists" in text
    assert text.count("Shared by these schemes") == 2


def test_budget_greedy_and_replace(nslp):
    assert nslp("budget", "example:toy", *PRICES, "--budget", 23, "--json")["points"][-1]["observed_share"] == 1
    assert re.search(r"23 +100\.0%", nslp("budget", "example:toy", *PRICES, "--budget", 23))
    assert "1,3,6,4,2" in nslp("greedy", "example:toy")
    text = nslp("replace", "example:toy", *PRICES, "--rule", "paper", "--list-up-to", 3)
    assert re.findall(r"Ways to replace \d of the scanners: (\d)", text) == ["2", "3", "2"]


def test_a_result_serves_as_a_warm_start_and_as_a_layout(nslp, tmp_path):
    saved = tmp_path / "front.json"
    nslp("solve", "example:toy", *PRICES, "--save", saved)
    resumed = nslp("solve", "example:toy", *PRICES, "--warm-start", saved, "--time-limit", 0, "--json")
    assert [point["cost"] for point in resumed["points"]] == [23, 31]
    audit = nslp("check", "example:toy", "--layout", saved, "--point", 2, "--json")
    assert (audit["observable"], len(audit["layout"]["scanners"])) == (True, 3)
    assert "--point: there is no point 9" in nslp("replace", "example:toy", "--layout", saved, "--point", 9, status=2)


def test_an_infeasible_problem_exits_3_and_ids_cannot_act_on_the_terminal(nslp, tmp_path):
    routes, links = tmp_path / "routes.csv", tmp_path / "links.csv"
    routes.write_text("route_id,links\n[bold]r\x1b[2J\u202e1,a\nr2,a b\n", encoding="utf-8")
    links.write_text("link_id,allowed\na,both\nb,none\n")
    text = nslp("solve", routes, "--links", links, status=3)
    assert r"[bold]r\x1b[2J\u202e1" in text
    assert text.replace("\n", "").isprintable()
    assert nslp("solve", routes, "--links", links, "--json", status=3)["status"] == "STATUS_INFEASIBLE"
    assert "Infeasible" in nslp("greedy", routes, "--links", links, status=3)


@pytest.mark.parametrize(
    ("flag", "value"),
    [("--scanner-cost", -1), ("--time-limit", "nan"), ("--schemes", 0), ("--schemes", 101), ("--target-routes", "-x")],
)
def test_bad_input_exits_2_and_names_the_flag(nslp, flag, value):
    assert f"error: {flag}: " in nslp("solve", "example:toy", flag, value, status=2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve example:toy --scanner-cost 4,200", "write it like 4200"),
        ("budget example:toy --budget $9000", "write it like 4200"),
        ("replace example:toy --targets od", "unrecognized arguments: --targets"),
    ],
)
def test_a_flag_that_cannot_be_read_exits_2(line, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(line.split())
    assert message in capsys.readouterr().err


def test_a_sensor_may_stand_on_a_road_that_no_route_uses(nslp, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "routes": "route_id,links\nr1,a b\nr2,a c",
        "roads": "link_id,from_node_id,to_node_id\na,1,2\nb,2,3\nc,2,4\nidle,4,5",
        "counts": "link,total\nb,7\nc,2\nidle,0",
    }.items():
        (tmp_path / f"{name}.csv").write_text(text)
    files = ("routes.csv", "--links", "roads.csv")
    audit = nslp("check", *files, "--counters", "b,c,idle", "--json")
    assert audit["observable"]
    assert [failure["link"] for failure in audit["failures"] if failure["redundant"]] == ["idle"]
    (tmp_path / "audit.json").write_text(json.dumps(audit))
    assert main(["report", "audit.json", *files, "--csv", "audit.csv"]) == 0
    assert re.search(r"r1 +7", nslp("flows", *files, "--counters", "b,c,idle", "--counts", "counts.csv"))
    replaced = nslp("replace", *files, *PRICES, "--scanners", "b,c,idle", "--json")
    assert replaced["front"]["points"][0]["cost"] == 2
    assert "'typo'" in nslp("check", *files, "--counters", "typo", status=2)


@pytest.mark.parametrize(
    ("cost", "sensors", "sentence"),
    [
        (0, 0, "There is no lower bound yet"),
        (7.5, 0, "No layout costs less than 7.50."),
        (7, 1, "No layout costs less than 7 or has fewer than 1 sensor."),
    ],
)
def test_only_bounds_that_say_something_are_printed(cost, sensors, sentence, capsys):
    schemes = {"schemes": (Scheme(["a"]),), "schemes_exhausted": False, "shared": Layout(["a"])}
    point = Point(cost=10, sensor_count=1, proven=False, cost_lower_bound=cost, **schemes)
    bounds = {"cost_lower_bound": cost, "sensor_count_lower_bound": sensors}
    print_front(Front(status=Status.FEASIBLE, stop_reason=StopReason.TIME_LIMIT, points=(point,), **bounds))
    assert sentence in capsys.readouterr().out


def test_cents_keep_both_digits():
    assert [money(value) for value in (0, 1350.1, 0.25, 0.125, 4200)] == ["0", "1,350.10", "0.25", "0.125", "4,200"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: nslp {command}" in capsys.readouterr().out


def test_printed_ids_can_be_pasted_into_a_flag():
    ids = ["-12#0", "a,b", 'say "x"', "Main St"]
    assert id_list(id_text(ids)) == ids
    assert [number(value) for value in (0, 1200, 0.1 + 0.2, 1e12)] == ["0", "1,200", "0.3", "1,000,000,000,000"]


def test_a_budget_says_what_holds_it_back_and_what_weighs_nothing(nslp, tmp_path):
    (tmp_path / "routes.csv").write_text("route_id,flow,links\nbig,,e\nr1,30,a b\nr2,30,a c\nr3,20,d\n")
    (tmp_path / "rules.csv").write_text("link_id,allowed\nb,none\nc,none\n")
    files = tmp_path / "routes.csv", "--links", tmp_path / "rules.csv"
    printed = nslp("budget", *files, "--budget", 10**6)
    assert "Site rules, not money, stop it at 25.0%." in printed
    assert "b (allowed: none), c (allowed: none)" in printed
    assert "no flow for 1 route (big); such a route weighs nothing" in printed
    assert "Site rules would stop any budget at 25.0%." in nslp("budget", *files, "--budget", 0)


def test_a_layout_that_survives_a_failure_is_found_and_checked(nslp):
    words = "example:nguyen-dupuis", "--scanners-only"
    front = nslp("solve", *words, "--survive-failure", "--schemes", 1, "--json")
    (point,) = front["points"]
    assert (point["sensor_count"], point["proven"], len(front["critical_links"])) == (26, True, 6)
    scanners = point["schemes"][0]["scanners"]
    printed = nslp("check", words[0], "--scanners", ",".join(scanners))
    assert "It survives a failure" in printed
    assert ",".join(front["critical_links"]) in printed
    spared = next(link for link in scanners if link not in front["critical_links"])
    fewer = ",".join(link for link in scanners if link != spared)
    assert "does not survive a failure" in nslp("check", words[0], "--scanners", fewer)
