"""GIS layers, GraphML, and the formats that are only named."""

import json
import sys

import pyogrio
import pytest

from nslp import InputError, Link
from nslp.formats import limits, read_dataset

WEST, MIDDLE, EAST = [10, 0], [10.01, 0], [10.02, 0]


def layer(*links, **more):
    features = [
        {"type": "Feature", "properties": properties, "geometry": {"type": "MultiLineString", "coordinates": [line]}}
        for properties, line in links
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


LAYER = layer(
    (
        {"link_id": 1, "from_node_id": 7, "to_node_id": 8, "name": "Świętokrzyska", "scanner_cost": 1.234},
        [WEST, MIDDLE],
    ),
    ({"link_id": 2, "from_node_id": 8, "to_node_id": 9, "name": None, "scanner_cost": None}, [MIDDLE, EAST]),
)


@pytest.fixture
def export(write):
    def export(name, **options):
        source = write("l.geojson", LAYER)
        meta, _, shapes, fields = pyogrio.raw.read(source)
        kind = {"geometry_type": meta["geometry_type"], "crs": meta["crs"], "encoding": "UTF-8"}
        pyogrio.raw.write(str(source.with_name(name)), shapes, fields, meta["fields"], **kind, **options)
        return source.with_name(name)

    return export


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
@pytest.mark.parametrize("name", ["out.geojson", "out.gpkg", "out.shp", "out.shp.zip"])
def test_layers_as_gdal_writes_them(write, export, name):
    dataset = read_dataset(write("r.csv", "nodes\n7 8 9\n"), links=export(name))
    assert (dataset.routes[0].links, dataset.links) == (("1", "2"), (Link("1", scanner_cost=1.234),))
    road = dataset.network.roads["1"]
    assert (road.name, road.shape, dataset.network.geographic) == ("Świętokrzyska", ((10, 0), (10.01, 0)), True)
    assert road.length == pytest.approx(40_075_000 / 36_000, rel=0.002)


def test_one_of_several_layers_is_named(write, export):
    routes, _, path = write("r.csv", "links\n1\n"), export("out.gpkg", layer="now"), export("out.gpkg", layer="plan")
    with pytest.raises(InputError, match=r"name one as FILE\.gpkg#LAYER"):
        read_dataset(routes, links=path)
    assert len(read_dataset(routes, links=f"{path}#plan").network.roads) == 2


def test_a_layer_that_cannot_be_read_says_what_to_do(write, export, monkeypatch):
    routes, path = write("r.csv", "links\n1\n"), export("out.gpkg")
    with pytest.raises(InputError, match="cannot be read"):
        read_dataset(routes, links=write("cut.gpkg", path.read_bytes()[:2000]))
    monkeypatch.setattr(limits, "CELLS", 9)
    for links in (path, path.with_name("l.geojson")):
        with pytest.raises(InputError, match="the limit"):
            read_dataset(routes, links=links)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"nslp\[gis\]"):
        read_dataset(routes, links=path)


def test_lines_with_no_nodes_meet_at_their_ends(paths, refusal):
    lines = layer(({"id": "a"}, [WEST, MIDDLE]), ({"id": "b"}, [MIDDLE, EAST]), ({"id": "far"}, [[1, 1], [2, 2]]))
    assert paths("links\na b\n", lines) == {"1": ["a", "b"]}
    assert paths("links\na b\nb a\n", lines) == {"1": ["a:ab", "b:ab"], "2": ["b:ba", "a:ba"]}
    assert "not continuous" in refusal("links\na far\n", lines)


@pytest.mark.parametrize("words", [("no", "-1"), ("B", "T"), (None, "TF")])
def test_a_oneway_column_is_honoured(paths, refusal, words):
    lines = layer(({"id": "a", "oneway": words[0]}, [WEST, MIDDLE]), ({"id": "b", "oneway": words[1]}, [MIDDLE, EAST]))
    assert paths("links\nb a\n", lines) == {"1": ["b", "a:ba"]}
    assert "not continuous" in refusal("links\na b\n", lines)


def test_a_projected_layer_is_put_in_degrees(read):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}
    network = read("links\na\n", layer(({"id": "a"}, [[500000, 0], [500100, 0]]), crs=crs)).network
    assert network.roads["a"].shape[0] == pytest.approx((15, 0))


GRAPH = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="graph" attr.name="crs"/><key id="d1" for="node" attr.name="x"/><key id="d2" for="node" attr.name="y"/>
<key id="d3" for="edge" attr.name="length"><default>50</default></key>
<graph edgedefault="directed">
<node id="1"><data key="d1">500000</data><data key="d2">0</data></node>
<node id="2"><data key="d1">500050</data><data key="d2">0</data></node>
<edge source="1" target="2" id="0"><data key="d3">80</data></edge><edge source="1" target="2" id="1"/>
<edge source="2" target="1" id="0"/><data key="d0">epsg:32633</data>
</graph></graphml>"""


def test_graphml_gives_keyed_edges_and_their_nodes(read, paths):
    dataset = read("nodes\n1 2 1\n", GRAPH)
    assert dataset.routes[0].links == ("1-2-1", "2-1-0")
    assert dataset.network.roads["1-2-1"].shape[0] == pytest.approx((15, 0))
    plain = (
        '<graphml><graph edgedefault="undirected"><node id="1"/><edge id="a" source="1" target="2"/></graph></graphml>'
    )
    assert paths("nodes\n2 1\n", plain) == {"1": ["a:ba"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PAR1\x15\0", "Parquet is not read; export"),
        (b"\x89HDF\r\n", "OMX"),
        (b"\x28\xb5\x2f\xfd\0", "zstd -d"),
        ("<events/>", "MATSim events"),
        ('<osm version="0.6"/>', "OSMnx"),
        ('<network vissimVersion="2024"/>', "Vissim"),
        ('{"type": "Topology"}', "no GeoJSON"),
        ('{"features": [7]}', "feature 1: it is malformed"),
        ('{"features": ' + "[" * 100_000, "JSON"),
        (LAYER[:-9], "cut short"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_what_is_not_read_is_named(refusal, content, message):
    assert message in refusal(content)
    assert message in refusal("links\n1\n", content)
