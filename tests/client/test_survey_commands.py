"""`nslp flows` and `nslp simulate`, from files to files."""

import csv
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from nslp import Layout
from nslp.formats import read_dataset
from nslp_client.cli import main
from tests.traffic import field_survey, grid_problem

GRID = grid_problem(size=3, flow=150)
LINKS = sorted({link for route in GRID.routes for link in route.links})
HIDDEN = next(route for route in GRID.routes if len(route.links) == 4)
MARKUP = "<img src=x>"
NETWORK = "routes.csv --links links.csv --nodes nodes.csv --crs plane"


@pytest.fixture
def nslp(server, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    routes = [
        (one.id, one.origin, one.destination, one.flow, ";".join(one.links)) for one in GRID.routes if one != HIDDEN
    ]
    write("routes", "route_id,origin,destination,flow,links", [(MARKUP, *routes[0][1:]), *routes[1:]])
    write(
        "links", "link_id,from_node_id,to_node_id,camera", [(link, *link.split(">"), f"CAM {link}") for link in LINKS]
    )
    write("nodes", "node_id,x,y", [(f"{x}{y}", 100 * x, 100 * y) for x in range(3) for y in range(3)])

    def run(line, status=0):
        assert main([*line.split(), "--server", server.address]) == status
        printed = capsys.readouterr()
        return json.loads(printed.out) if "--json" in line else printed.out + printed.err

    return run


def write(name, header, rows):
    Path(f"{name}.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))


def rows(name):
    with Path(name).open() as file:
        return list(csv.DictReader(file))


def shown(page):
    """The page after its script has run."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    command = [chromium, "--headless", "--no-sandbox", "--dump-dom", f"--user-data-dir={os.getcwd()}/profile", page]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout.split("<script")[0]


def test_a_survey_gives_every_output(nslp):
    truth, reads, _ = field_survey(GRID, Layout(LINKS), 0, misread=0.02, rates={LINKS[-1]: 0})
    write(
        "plates",
        "VRM,Camera,Timestamp",
        [(one.plate, f"CAM {one.link}", round(1742198400e3 + 1e3 * one.time)) for one in reads],
    )
    line = f"flows {NETWORK} --scanners {','.join(LINKS)} --plates plates.csv"
    flows = nslp(f"{line} --json")
    assert flows["unlisted_share"] == pytest.approx(truth[HIDDEN.id] / sum(truth.values()), abs=0.02)
    assert {"likely", "likely_low", "likely_high"} <= flows["routes"][0]["flow"].keys()
    assert [one["read_rate"] for one in flows["scanners"]] == pytest.approx([0.9] * 11 + [0], abs=0.1)

    text = nslp(
        f"{line} --period 1h --csv f.csv --geojson f.json --report f.html --unlisted u.csv --travel-times t.csv"
    )
    assert f"warning: dead scanners: {LINKS[-1]}" in text
    assert re.search(r"2025-03-17 09:00 +[\d,]+ ", text)
    assert reads[0].plate not in text + Path("f.html").read_text()
    assert [row["period"][-5:] for row in rows("f.csv") if row["id"] == MARKUP] == ["", "08:00", "09:00"]
    assert {row["median"] for row in rows("t.csv")} == {"30"}
    links = {
        one["properties"]["link_id"]: one["properties"] for one in json.loads(Path("f.json").read_text())["features"]
    }
    assert (links[LINKS[-1]]["health"], links[LINKS[0]]["likely"]) == ("dead", flows["links"][0]["flow"]["likely"])
    assert read_dataset("u.csv").routes[0].links == HIDDEN.links
    Path("all.csv").write_text(Path("routes.csv").read_text() + "\n" + Path("u.csv").read_text().partition("\n")[2])
    assert {one.links for one in read_dataset("all.csv", links="links.csv").routes} == {
        one.links for one in GRID.routes
    }
    assert ("left 'camera' for reading a survey's files" in text, "ignored" in text) == (True, False)
    page = shown("f.html")
    assert ("Corrected for sensor errors" in page, ">dead<" in page, "&lt;img src=x&gt;" in page) == (True, True, True)


def test_stated_rates_and_errors_reach_the_estimate(nslp):
    write("groups", "scanners,total", [(LINKS[0], 450)])
    write("counts", "link,total", [(LINKS[1], 1000)])
    line = (
        f"flows routes.csv --scanners {LINKS[0]} --counters {LINKS[1]} --groups groups.csv --counts counts.csv --json"
    )
    flows = nslp(
        f"{line} --list-separator ; --read-rate {LINKS[0]}=50% --misread-rate 0 --counter-error 0.01 --tagged-share 1"
    )
    scanned, counted = (one["flow"] for one in flows["links"][:2])
    assert (scanned["value"], counted["likely_high"]) == pytest.approx((900, 1016), rel=0.03)
    assert "--read-rate: link 'z' has no scanner" in nslp(line.replace("--json", "--read-rate z=0.5"), 2)


def test_simulate_numbers_its_points_as_the_saved_budget_does(nslp):
    budget = nslp(f"budget {NETWORK} --budget 30000 --work-limit 0.3 --schemes 1 --save b.json --json")["points"]
    found = nslp("simulate b.json --points 3 --surveys 1 --json")
    assert [one["cost"] for one in found["points"]] == [budget[one["point"] - 1]["cost"] for one in found["points"]]
    assert (found["points"][0]["point"], found["points"][-1]["point"]) == (1, len(budget))
    assert found["points"][-1]["route_error"] < found["points"][0]["route_error"] == found["no_sensor_route_error"]
    text = nslp(f"simulate b.json --point {len(budget)} --surveys 1 --report s.html --csv s.csv")
    assert f"{found['points'][-1]['route_error']:.1%}" in text
    assert float(rows("s.csv")[-1]["route_error"]) == found["points"][-1]["route_error"]
    assert "--point: " in nslp("simulate b.json --point 999", 2)
    assert "Expected route error" in shown("s.html")


def test_unlisted_rows_take_the_named_separator(nslp):
    Path("slash.csv").write_text("route_id,links\nr1,a/b\nr2,c/d\n")
    write("roads", "link_id,from_node_id,to_node_id", ["a12", "b23", "c42", "d25"])
    trips = [links for links in ("ab", "cd", "ad") for _ in range(30)]
    write(
        "plates",
        "plate,link,time",
        [(n, link, 99 * n + 9 * at) for n, links in enumerate(trips) for at, link in enumerate(links)],
    )
    line = "flows slash.csv --links roads.csv --list-separator / --plates plates.csv"
    assert "it has no sensors; give --layout" in nslp(line, 2)
    nslp(f"{line} --scanners a,b,c,d --unlisted u.csv")
    assert [row["links"] for row in rows("u.csv")] == ["a/d"]
