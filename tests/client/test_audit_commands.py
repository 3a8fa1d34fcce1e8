import csv
import json
import random
import re
from pathlib import Path

import pytest

from nslp import Layout, Problem
from nslp.formats import example
from nslp.v1.convert import to_message
from nslp.v1.questions import METHODS
from nslp_client.cli import main
from nslp_client.client import Client
from tests.traffic import exact_readings, plate_reads

FORK = "route_id,origin,destination,links\na,o,d,1 2\nb,o,d,1 3\n=c,o,e,4\n"


@pytest.fixture
def nslp(server, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("fork.csv").write_text(FORK)

    def run(line, status=0, **files):
        for name, text in files.items():
            Path(f"{name}.csv").write_text(text)
        assert main([*line.split(), "--server", server.address]) == status
        printed = capsys.readouterr()
        return json.loads(printed.out) if "--json" in line else printed.out + printed.err

    return run


def test_check_prints_the_fixed_json_names(nslp):
    audit = nslp("check fork.csv --scanners 1 --counters 4 --json")
    assert (audit["observable"], audit["observed_routes"]) == (False, ["=c"])
    assert nslp("check fork.csv --json")["observed_routes"] == []


def test_check_counts_existing_sensors_and_explains_the_layout(nslp):
    text = nslp("check fork.csv --links links.csv --save audit.json", links="link_id,existing\n1,scanner\n")
    assert "Not observable: with 1 scanner and 0 counters, the route flows lack 2 independent readings." in text
    assert re.search(r" 1 +a,b\n", text)
    assert "Routes that pass no sensor: =c" in text
    text = nslp("check fork.csv --scanners 1 --counters 2,3,4")
    assert re.search(r"4 +counter +33\.3% +1 +1 +1 +=c\n", text)
    assert "  scanners  1\n  counters  2,3\n" in text
    assert nslp("check fork.csv --layout audit.json --json")["layout"]["scanners"] == ["1"]


def test_flows_come_back_exactly_from_a_saved_front_and_no_plate_is_sent(nslp, monkeypatch):
    problem = Problem(example("nguyen-dupuis").routes)
    scheme = nslp("solve example:nguyen-dupuis --schemes 1 --save front.json --json")["points"][1]["schemes"][0]
    layout, truth = Layout(scheme["scanners"], scheme["counters"]), random.Random(0).choices(range(20), k=50)
    reads = [f"{read.plate},{read.link},{read.time}" for read in plate_reads(problem, layout, truth, 0)]
    counts = [f"{one.link},{one.total}" for one in exact_readings(problem, layout, truth).counters]
    sent, call, method = [], Client.estimate_flows, METHODS["EstimateFlows"]

    def spy(client, problem, layout, readings):
        question = method.question(problem=problem, layout=layout, readings=readings)
        sent.append(to_message(question, method.request).SerializeToString())
        return call(client, problem, layout, readings)

    monkeypatch.setattr(Client, "estimate_flows", spy)
    text = nslp(
        "flows example:nguyen-dupuis --layout front.json --point 2 --plates plates.csv --counts counts.csv --csv o.csv",
        plates="\n".join(["plate,link,time", *reads]),
        counts="\n".join(["link,total", *counts]),
    )
    with Path("o.csv").open() as file:
        assert [int(row["flow"]) for row in csv.DictReader(file) if row["kind"] == "route"] == truth
    assert "Route flows: 50 of 50 known." in text
    assert "PLATE" not in text
    assert b"PLATE" not in sent[0]


def test_flows_print_ranges_residuals_and_what_was_left_out(nslp):
    files = {"groups": "scanners,total\n1,10\n1 1,3\n", "counts": "link,total\n2,\n4,6\n"}
    text = nslp(
        "flows fork.csv --scanners 1 --counters 2,4 --groups groups.csv --counts counts.csv --csv out.csv", **files
    )
    assert re.search(r"a +5 +\S+ to \S+ +0 to 10\n", text)
    assert "left out 1 group total (3 in all) matching no route" in text
    assert "missing, not as zero: 2" in text
    assert re.search(r"\nroute,a,o,d,5,[\d.]+,[\d.]+,,0,10,true\n", Path("out.csv").read_text())
    assert re.search(r"\nroute,'=c,o,e,6,[\d.]+,[\d.]+,6,6,6,true\n", Path("out.csv").read_text())
    line = "flows fork.csv --scanners 1 --counters 2 --groups groups.csv --counts counts.csv"
    assert re.search(r"counter +2 +14 +12 +2\n", nslp(line, counts="link,total\n2,14\n"))


def test_column_names_reach_the_readings(nslp):
    flows = nslp(
        "flows fork.csv --counters 4 --counts counts.csv --column total=PM --json", counts="link,AM,PM\n4,5,7\n"
    )
    assert flows["routes"][2]["flow"]["value"] == 7


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("check fork.csv --scanners 9", "--scanners: no route or listed link has the id '9'"),
        ("flows fork.csv --scanners 1", "give --plates or --groups"),
        ("flows fork.csv --scanners 1 --counts counts.csv", "counts.csv: link '2' has no counter"),
        ("flows fork.csv --counters 2 --counts counts.csv --failed 3", "--failed: link '3' has no sensor"),
        ("flows fork.csv --counters 2 --counts counts.csv --csv counts.csv", "is also an input"),
        ("flows fork.csv --scanners 4 --plates plates.csv", "plates.csv: no read is on a link with a working scanner"),
        ("flows fork.csv --scanners 1 --plates plates.csv --trip-gap -1", "--trip-gap: "),
    ],
)
def test_mistakes_name_their_flag_or_file(nslp, line, message):
    assert message in nslp(line, 2, counts="link,total\n2,5\n", plates="plate,link,time\nA,1,0\n")
