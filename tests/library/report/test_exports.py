import csv
import io
import json
from dataclasses import replace

import pytest

import nslp
from nslp.report import Study, to_csv, to_geojson
from tests.studies import FORMULA, MARKUP, NETWORK, PADDED, SPARE, STUDIES


def rows(study, *columns, **options):
    table = csv.DictReader(io.StringIO(to_csv(study, **options)))
    return [tuple(row[column] for column in columns) for row in table]


def features(study, **options):
    return {
        feature["properties"]["link_id"]: feature for feature in json.loads(to_geojson(study, **options))["features"]
    }


def test_the_table_prices_every_sensor_of_every_scheme():
    assert rows(STUDIES["solve"], "point", "scheme", "link_id", "sensor", "state", "price", "in_every_scheme") == [
        ("1", "1", "'007", "counter", "existing", "0", "true"),
        ("1", "1", "'=1+1", "counter", "new", "0.1", "true"),
        ("1", "1", MARKUP, "counter", "new", "0.2", "true"),
        ("2", "1", "'007", "scanner", "upgrade", "50", "true"),
        ("2", "1", "'=1+1", "scanner", "new", "100", "false"),
        ("2", "2", "'007", "scanner", "upgrade", "50", "true"),
        ("2", "2", MARKUP, "scanner", "new", "100", "false"),
    ]


def test_one_point_keeps_its_number():
    assert set(rows(STUDIES["solve"], "point", "cost", "proven", point=2)) == {("2", "150", "false")}
    assert features(STUDIES["solve"], point=2)[PADDED]["properties"].keys() >= {"point2_scheme1", "point2_scheme2"}
    assert "point1" not in to_geojson(STUDIES["solve"], point=2)
    with pytest.raises(nslp.InputError, match="from 1 to 2"):
        to_csv(STUDIES["solve"], point=3)


def test_without_the_problem_no_price_is_guessed():
    assert set(rows(Study(STUDIES["solve"].result), "state", "price")) == {("", "")}


def test_a_point_with_no_sensors_has_a_row():
    front = STUDIES["budget"].result
    empty = replace(front.points[0], observed_share=0, sensor_count=0, schemes=(nslp.Scheme(),), shared=nslp.Layout())
    study = Study(replace(front, points=(empty,)))
    assert rows(study, "cost", "observed_share", "link_id", "in_every_scheme") == [("0", "0", "", "")]


def test_an_audit_lists_what_each_failure_loses():
    assert rows(STUDIES["check"], "link_id", "from_node_id", "lost_share", "lost_route_count") == [
        ("'007", "3", "0.7", "1"),
        ("'=1+1", "1", "0", "0"),
    ]


def test_geojson_has_each_link_once_with_its_id_unchanged():
    found = features(STUDIES["solve"])
    assert found.keys() == {FORMULA, MARKUP, PADDED, SPARE}
    assert found[SPARE]["geometry"] is None
    assert found[FORMULA]["geometry"] == {"type": "LineString", "coordinates": [[13, 60], [13.02, 60]]}
    assert found[FORMULA]["properties"] == {
        "link_id": "=1+1",
        "from_node_id": "1",
        "to_node_id": "2",
        "route_count": 3,
        "flow": 100,
        "existing": None,
        "scanner_price": 100,
        "counter_price": 0.1,
        "point1_scheme1": "counter",
        "point2_scheme1": "scanner",
    }


def test_geojson_marks_open_links_and_conflicts():
    def attribute(study, name):
        return [features(STUDIES[study])[link]["properties"][name] for link in (FORMULA, MARKUP, SPARE)]

    assert attribute("check", "observed") == [True, False, None]
    assert attribute("check", "sensor") == ["scanner", None, None]
    assert attribute("infeasible", "in_conflict") == [False, True, False]


def test_only_plane_coordinates_name_a_system():
    study = STUDIES["solve"]
    assert "crs" not in json.loads(to_geojson(study))
    assert "crs" in json.loads(to_geojson(replace(study, network=replace(NETWORK, geographic=False))))
    with pytest.raises(nslp.InputError, match="no coordinates"):
        to_geojson(replace(study, network=nslp.Network()))
