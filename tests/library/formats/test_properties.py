"""Seeded random files: written any way they read back the same, and damaged they raise only InputError."""

import csv
import gzip
import io
import random
from itertools import pairwise

import pytest

from nslp import InputError
from nslp.formats import read_dataset, read_plate_reads
from nslp.routing import build_routes

NAMES = ("{}", "0{}", "L{}", "-{}#1", "{}[0]", "Straße {}", "{}.5", "路{}")


def random_routes(rng):
    """Links by their ends, and loop-free routes as {id: (nodes, links, flow)}."""
    name = rng.choice(NAMES)
    links = {}
    walks = {tuple(map(str, rng.sample(range(7), rng.randint(3, 6)))) for _ in range(rng.randint(2, 9))}
    routes = {}
    for nodes in sorted(walks):
        path = [links.setdefault(ends, name.format(len(links))) for ends in pairwise(nodes)]
        routes[f"r{len(routes)}"] = (list(nodes), path, rng.randrange(10**6) / 100)
    return links, routes


def route_rows(rng, links, routes, number):
    spaced = " " in "".join(links.values())
    join = rng.choice([";".join, ", ".join, "|".join, str, lambda ids: ";".join(ids) + ";", *[" ".join] * (not spaced)])
    form = rng.choice(["lists", "nodes", "rows", "columns", "matrix"])
    if form == "rows":
        rows = [[r, n, link, number(flow)] for r, (_, path, flow) in routes.items() for n, link in enumerate(path)]
        return [["Route", "Seq", "Link", "Volume"], *rng.sample(rows, len(rows))], True
    header, cells = {
        "lists": (["links"], lambda _, path: [join(path)]),
        "nodes": (["node_sequence"], lambda nodes, _: [join(nodes)]),
        "columns": ([f"Link {n}" for n in range(1, 6)], lambda _, path: path + [""] * (5 - len(path))),
        "matrix": (list(links.values()), lambda _, path: [int(link in path) for link in links.values()]),
    }[form]
    rows = [[r, number(flow), *cells(nodes, path)] for r, (nodes, path, flow) in routes.items()]
    return [["route_id", "flow", *header], *rows], form in ("lists", "columns")


def saved(rng, rows, delimiter):
    rows = [["Survey"], []] * rng.randint(0, 1) + rows[:2] + [[]] * rng.randint(0, 1) + rows[2:]
    if delimiter is None:
        return {"Sheet": rows}
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"])).writerows(rows)
    data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return gzip.compress(data) if rng.random() < 0.2 else data


def test_any_way_of_saving_reads_back_the_same(read):
    for seed in range(250):
        rng = random.Random(seed)
        links, routes = random_routes(rng)
        delimiter = None if seed % 10 == 0 else rng.choice(",;\t")
        number = float if delimiter is None else rng.choice([str, lambda flow: str(flow).replace(".", ",")])
        rows, stands_alone = route_rows(rng, links, routes, number)
        network = saved(rng, [["link_id", "from", "to"], *([link, *ends] for ends, link in links.items())], delimiter)
        dataset = read(saved(rng, rows, delimiter), [] if stands_alone and rng.random() < 0.5 else [network])
        found = {route.id: (list(route.links), route.flow) for route in dataset.routes}
        assert found == {name: (path, flow) for name, (_, path, flow) in routes.items()}, seed


SAMPLES = {
    "lists": "route_id,o,d,flow,links,nodes\na,1,3,2.5,1;2;,1;2;3\nb,2,3,1,2;,2;3\n",
    "rows": "route,seq,link,flow\na,1,1,2\na,2,2,2\nb,1,2,1\n",
    "columns": "O-D,Route,Links,,OD,Route,Links\n1-3,a,1,2,2-3,b,2\n",
    "matrix": "route,1,2\na,1,1\nb,0,1\n",
    "link matrix": "link,a,b\n1,1,0\n2,1,1\n",
    "sumo": '<routes><route id="x" edges="1 2" repeat="0"/><routeDistribution id="d"><route refId="x" probability="2"/>'
    '<route edges="2"/></routeDistribution><flow id="f" route="d" begin="0" end="0:01:00" period="5"/></routes>',
    "links": 'link_id,from,to,directed,length,allowed,geometry\n1,1,2,1,5,both,"LINESTRING (0 0, 1 1)"\n2,2,3,0,5,,\n',
    "net": '<net><location netOffset="1,2" projParameter="!"/><edge id="1" from="1" to="2" shape="0,0 1,1"/>'
    '<edge id="2" from="2" to="3"/><junction id="1" x="0" y="0"/></net>',
    "nodes": "node_id,x,y,zone_id\n1,0,0,1\n2,1,1,\n3,2.5,1,3\n",
    "tntp": "<NUMBER OF LINKS> 2\n<FIRST THRU NODE> 2\n~ a\n1\t2\t9\t1\t1\t;\n2 3 9 1 1;\n",
    "tntp nodes": "Node X Y ;\n1 0 0 ;\n2 1.5 1 ;\n",
    "trips": "<TOTAL OD FLOW> 5\nOrigin 1\n 2 : 1.0; 3 : 4;\n",
    "demand": "o_zone_id,d_zone_id,volume\n1,3,5\n",
    "plates": "plate,link,date,time\nA,1,2025-03-31,08:00:00\nA,2,2025-03-31,08:01\n",
}
NOISE = ["", "", "", *",;\t\n\r\"' -.:0[]<>/\0é²", "1e999", "-1", "nan", "9" * 30, "links", "route", "\n\n"]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_raises_only_input_errors(write, name):
    files = {key: write(f"{key}.txt", text) for key, text in SAMPLES.items()}
    reader = {
        "links": lambda path: (read_dataset(files["lists"], links=path), build_routes(path, files["demand"])),
        "net": lambda path: read_dataset(files["sumo"], links=path),
        "nodes": lambda path: build_routes(files["links"], files["demand"], nodes=path),
        "tntp": lambda path: build_routes(path, files["trips"]),
        "tntp nodes": lambda path: read_dataset(files["lists"], links=files["tntp"], nodes=path),
        "trips": lambda path: build_routes(files["tntp"], path),
        "demand": lambda path: build_routes(files["links"], path),
        "plates": read_plate_reads,
    }.get(name, lambda path: read_dataset(path, links=files["net"]))
    reader(files[name])
    rng = random.Random(name)
    refused = 0
    for _ in range(100):
        text = SAMPLES[name]
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(NOISE) + text[at + rng.choice([0, 1, 1, 4, 20]) :]
        try:
            reader(write("damaged.txt", text))
        except InputError:
            refused += 1
    assert 0 < refused < 100
