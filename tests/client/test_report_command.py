import json

import pytest

from nslp.report import read_study, to_json
from nslp_client.cli import main
from tests.studies import MARKUP, STUDIES


@pytest.fixture
def nslp(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that holds saved.json and plain.json, and gives its status and standard error."""
    monkeypatch.chdir(tmp_path)
    saved = to_json(STUDIES["solve"])
    (tmp_path / "saved.json").write_text(saved, encoding="utf-8")
    (tmp_path / "routes.csv").write_text("route_id,links\nr1,a\nr2,a b\n")
    (tmp_path / "links.csv").write_text("link_id,from_node_id,to_node_id\na,1,2\nb,2,3\n")
    point = {"cost": 11, "sensor_count": 2, "schemes": [{"scanners": ["a"], "counters": ["b"]}], "shared": {}}
    plain = json.loads(saved)["result"] | {"points": [point]}
    (tmp_path / "plain.json").write_text(json.dumps(plain))

    def run(line):
        status = main(line.split())
        out, err = capsys.readouterr()
        assert out == ""
        return status, err

    return run


def test_a_saved_result_gives_every_file(nslp, tmp_path):
    status, err = nslp("report saved.json --report a.html --csv a.csv --geojson a.geojson --save a.json --point 2")
    assert (status, err.count("wrote")) == (0, 4)
    assert read_study("a.json") == STUDIES["solve"]
    assert "<title>saved.json" in (tmp_path / "a.html").read_text("utf-8")
    last = (tmp_path / "a.csv").read_text().splitlines()[-1]
    assert last == f"2,150,2,false,2,{MARKUP},2,3,scanner,new,100,false,13.02,60.005"
    assert len(json.loads((tmp_path / "a.geojson").read_bytes())["schemes"]) == 2


def test_plain_output_gets_its_prices_and_map_from_the_route_files(nslp):
    assert "no prices and no network" in nslp("report plain.json --report a.html")[1]
    line = "report plain.json routes.csv --links links.csv --scanner-cost 10 --counter-cost 1 --save a.json"
    assert nslp(line)[0] == 0
    study = read_study("a.json")
    assert (study.problem.scanner_cost, study.network.roads["b"].to_node) == (10, "3")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("saved.json", "nothing to write"),
        ("none.json --csv a", "none.json: cannot be read"),
        ("saved.json --csv a --report no/b", "folder does not exist"),
        ("saved.json --csv a --report ./a", "is also --csv"),
        ("saved.json --csv ./saved.json", "is also an input"),
        ("saved.json --csv a --point 3", "--point: 3 is out of range"),
        ("saved.json --report a --point 1", "use it with --csv or --geojson"),
        ("saved.json --csv a --scanner-cost 5", "--scanner-cost: it has no effect"),
        ("saved.json routes.csv --links links.csv --csv a", "none of the result's links"),
        ("plain.json --csv a --links links.csv", "give ROUTES too"),
        ("plain.json --csv a --geojson b", "--geojson: the network has no coordinates"),
        ("plain.json routes.csv --csv a", "point 1 costs 11, but 4,950 at these prices"),
        ("plain.json example:toy --csv a", "the result has link 'a' and the problem does not"),
    ],
)
def test_a_mistake_is_explained_before_anything_is_written(nslp, tmp_path, line, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, err = nslp(f"report {line}")
    assert status == 2
    assert message in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_one_failed_file_does_not_stop_the_others(nslp, tmp_path, monkeypatch):
    monkeypatch.setattr("nslp_client.cli.report.check_outputs", lambda *args: None)
    status, err = nslp("report saved.json --save gone/a.json --csv a.csv")
    assert status == 2
    assert "gone/a.json" in err
    assert (tmp_path / "a.csv").exists()
