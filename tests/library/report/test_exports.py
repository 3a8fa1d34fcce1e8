import csv
import io
import json
from dataclasses import replace

import pytest

import nslp
from nslp.report import Study, to_csv, to_frame, to_geojson, to_html, to_json
from tests.studies import FORMULA, LATER_STUDIES, MARKUP, NETWORK, PADDED, SPARE, STREET, STUDIES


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


def test_a_site_has_its_street_length_and_middle_after_the_released_columns():
    study = LATER_STUDIES["survive"]
    released = (
        "point,cost,sensor_count,proven,scheme,link_id,from_node_id,to_node_id,sensor,state,price,in_every_scheme"
    )
    assert to_csv(study).splitlines()[0] == f"{released},name,length_m,longitude,latitude"
    assert to_csv(replace(study, problem=None, network=nslp.Network())).splitlines()[0] == released
    assert rows(study, "name", "length_m", "longitude", "latitude", point=1) == [
        ("", "", "13.01", "60.012"),
        (f"'{STREET}", "1112.5", "13.01", "60"),
        ("", "", "13.02", "60.005"),
    ]
    found = features(study)
    assert [found[FORMULA]["properties"][name] for name in ("name", "length_m", "critical")] == [STREET, 1112.5, False]
    assert [found[PADDED]["properties"][name] for name in ("name", "length_m", "critical")] == [None, None, True]


@pytest.mark.parametrize(
    ("shape", "geographic", "middle"),
    [
        (((0, 0), (0, 0), (2, 0), (2, 8)), False, {"x": 2, "y": 3}),
        (((179.9, 0), (-179.7, 0)), True, {"longitude": -179.9, "latitude": 0}),
        (((0, 60), (0.002, 60), (0.002, 60.003)), True, {"longitude": 0.002, "latitude": 60.001}),
    ],
)
def test_the_middle_is_half_way_along_the_road(shape, geographic, middle):
    study = replace(STUDIES["check"], network=nslp.Network({PADDED: nslp.Road("1", "2", shape)}, geographic))
    assert to_frame(study).iloc[0, -2:].to_dict() == middle


def test_a_plan_lists_each_sensor_under_the_phase_that_buys_it():
    study = LATER_STUDIES["phases"]
    listed = [
        ("1", "0.2", "'007", "counter", "existing", "0"),
        ("1", "0.2", MARKUP, "counter", "new", "0.2"),
        ("2", "0.2", "", "", "", ""),
        ("3", "50.3", "'007", "scanner", "upgrade", "50"),
        ("3", "50.3", "'=1+1", "counter", "new", "0.1"),
    ]
    columns = "phase", "cost", "link_id", "sensor", "state", "price"
    assert rows(study, *columns) == listed
    assert rows(study, *columns, point=2) == listed[:3]
    found = {link: feature["properties"] for link, feature in features(study).items()}
    assert [found[link]["phase"] for link in (MARKUP, PADDED, FORMULA, SPARE)] == [1, 3, 3, None]
    assert (found[PADDED]["phase2"], found[PADDED]["phase3"]) == ("counter", "scanner")


def test_a_frame_has_the_tables_rows_with_their_ids_unchanged():
    frame = to_frame(LATER_STUDIES["survive"], point=1)
    assert list(frame.link_id) == [PADDED, FORMULA, MARKUP]
    assert (frame.name[1], frame.price.sum()) == (STREET, pytest.approx(0.3))


@pytest.mark.parametrize("write", [to_csv, to_html, to_json])
def test_a_bare_result_is_a_study_with_no_problem(write):
    front = STUDIES["solve"].result
    assert write(front) == write(Study(front))
    assert write(nslp.Replacement(front=front)) == write(Study(front, restricted=True))
    with pytest.raises(nslp.InputError, match="it holds no layouts, being of type Problem"):
        write(STUDIES["solve"].problem)
