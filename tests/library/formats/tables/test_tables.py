"""Tables as people save them."""

import codecs
import datetime
import gzip

import pytest

from nslp import InputError, Route
from nslp.formats import Dialect, example, read_dataset

CLEAN = "route_id,origin,destination,flow,links\nr1,1,4,12.5,0 4\nr2,1,4,3,0 3 6\n"
ROUTES = (
    Route("r1", ["0", "4"], origin="1", destination="4", flow=12.5),
    Route("r2", ["0", "3", "6"], origin="1", destination="4", flow=3),
)
HEADER = ["route_id", "origin", "destination", "flow", "links"]
SHEET = [HEADER, ["r1", 1, 4.0, 12.5, "0 4"], ["r2", 1, 4, 3, "0 3 6"]]

SAVED = {
    "utf-8 mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page in a name": CLEAN.replace("links", "links,street").replace("0 4", "0 4,珠江").encode("gbk"),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal comma": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal comma": CLEAN.replace("12.5", '"12,5"'),
    "spaces": CLEAN.replace(",", " , "),
    "titles": "Routes\nExported,by planning\n\n" + CLEAN.replace("\nr2", "\n,,,,\n  \nr2"),
    "units and totals": CLEAN.replace("\nr1", "\n,-,-,(veh/h),\nr1") + "Total,,,15.5,\n",
    "joined files": CLEAN.replace("\nr2", "\n" + ",".join(HEADER) + "\nr2"),
    "synonyms": CLEAN.replace(",".join(HEADER), "Path ID,From Zone,DEST,Volume (veh/h),Link List"),
    "header ends in a comma": CLEAN.replace("links", "links,"),
    "semicolon lists": CLEAN.replace("0 4", "0;4;").replace("0 3 6", "0; 3; 6"),
    "comma lists": CLEAN.replace("0 4", '"0,4"').replace("0 3 6", '"0, 3, 6"'),
    "unquoted comma lists": CLEAN.replace("0 4", "0,4").replace("0 3 6", "0,3,6"),
    "unquoted brackets": CLEAN.replace("0 4", "[0,4]").replace("0 3 6", "[0, 3, 6]"),
    "brackets": CLEAN.replace("0 4", "\"['0', '4']\"").replace("0 3 6", '"(0, 3, 6)"'),
    "numpy brackets": CLEAN.replace("0 4", "[ 0  4]").replace("0 3 6", "[0 3 6]"),
    "arrows": CLEAN.replace("0 4", "0 -> 4").replace("0 3 6", "0->3->6"),
    "a closing semicolon": CLEAN.replace("0 4", "0 4;").replace("0 3 6", "0 3 6;"),
    "dashes": CLEAN.replace("0 4", "0-4").replace("0 3 6", "0-3-6"),
    "a separator for each row": CLEAN.replace("0 4", "0;4"),
    "ids as floats": CLEAN.replace(",1,4,", ",1.0,4.0,").replace("0 4", "0.0 4.0").replace("0 3 6", "0.0 3.0 6.0"),
    "workbook": {"Notes": [["Made in March"]], "Data": [["Routes"], [], *SHEET]},
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_reads_as_the_clean_one(read, name):
    assert read(SAVED[name]).routes == ROUTES


def test_clean_files_have_no_notes(read):
    assert read(CLEAN).notes == example("nguyen-dupuis").notes == example("toy").notes == ()


def test_the_example_has_the_papers_size():
    dataset = example("nguyen-dupuis")
    assert (len(dataset.routes), len(dataset.network.roads), dataset.network.geographic) == (50, 38, False)


def test_ids_stay_as_written(paths):
    ids = ["007", "7", "1.0", "1", "1.10", "1.1", "1e3", "-5", "=x", "53[0]", "a#1", "NA", "é"]
    assert paths(f"route_id,links\n01,{' '.join(ids)}\ntotal,1 7\n") == {"01": ids, "total": ["1", "7"]}


def test_markup_and_formulas_are_ids_like_any_other(paths):
    ids = ["<b>x</b>", "<script>alert(1);</script>", "=SUM(1,2)", "=cmd|x", "y"]
    assert paths(f'route_id,links\na,"{" ".join(ids)}"\nb,y z\n') == {"a": ids, "b": ["y", "z"]}
    assert paths("route_id,links\na,<b>x</b>\n") == {"a": ["<b>x</b>"]}
    assert paths("route_id,links\na,A&E St;Oak St\n") == {"a": ["A&E St", "Oak St"]}
    assert paths("route_id,links\na,Oak St(N);A&E\n") == {"a": ["Oak St(N)", "A&E"]}


def test_ids_may_be_made_of_their_nodes(paths):
    assert paths("route_id,links\na,1->2 2->3\nb,1->2\n") == {"a": ["1->2", "2->3"], "b": ["1->2"]}
    assert paths("route_id,links\na,1-2 2-3\nb,1-2\n") == {"a": ["1-2", "2-3"], "b": ["1-2"]}


def test_a_stray_separator_does_not_fuse_the_other_lists(refusal):
    assert "--list-separator" in refusal("route_id,links\n1,a b c\n2,a d\n3,e f;g\n")


def test_ids_with_spaces_are_not_split(paths):
    assert paths("route_id,links\na,Main St;Elm St\nb,Oak St\nc,1 1002;7\nd,1 1002\n") == {
        "a": ["Main St", "Elm St"],
        "b": ["Oak St"],
        "c": ["1 1002", "7"],
        "d": ["1 1002"],
    }


@pytest.mark.parametrize(
    ("cell", "other", "flow"),
    [("1.234,5", "1", 1234.5), ("1,234.5", "1", 1234.5), ("1.234", "2,5", 1234), ("1.234", "2.5", 1.234),
     ("1 234,5", "1", 1234.5), ("€ 4'200", "1", 4200), ("1.5E+03", "1", 1500), ("0,125", "1", 0.125)],
)  # fmt: skip
def test_a_column_shows_its_decimal_mark(read, cell, other, flow):
    assert read(f"route_id;flow;links\na;{cell};1\nb;{other};2\n").routes[0].flow == flow


@pytest.mark.parametrize(
    ("content", "flag", "option", "links", "flow"),
    [
        ("route_id;flow;links\na;4.200;1", "--decimal", {"decimal": "comma"}, ("1",), 4200),
        ('route_id,flow,links\na,"4,200",1', "--decimal", {"decimal": "point"}, ("1",), 4200),
        (
            "route_id,links\na,Тверская 2".encode("cp1251"),
            "--encoding",
            {"encoding": "cp1251"},
            ("Тверская", "2"),
            None,
        ),
        ("route_id,demand,trips,links\na,5,6,1", "--column flow=", {"columns": {"flow": "trips"}}, ("1",), 6),
        ("route_id,path\na,1 2", "--column links=", {"columns": {"links": "path"}}, ("1", "2"), None),
        ("Weg,Kanten\na,1 2", "--column links=", {"columns": {"links": "Kanten"}}, ("1", "2"), None),
        ("route_id,links\na,1 2;3\nb,1;2", "--list-separator", {"list_separator": ";"}, ("1 2", "3"), None),
        ("route_id,links\na,1\na,2", "--route-form", {"route_form": "rows"}, ("1", "2"), None),
        (",x,y,z\na,1,0,1\nb,0,1,1", "--route-form", {"route_form": "matrix"}, ("x", "z"), None),
        (",a,b\nx,1,0\ny,1,1", "--route-form", {"route_form": "link-matrix"}, ("x", "y"), None),
        ("route,1,2,3\na,2,0,1\nb,0,1,1", "--route-form", {"route_form": "matrix"}, ("1", "1", "3"), None),
        ("route,link1,link2\na,5,0\nb,5,6", "--route-form", {"route_form": "columns"}, ("5", "0"), None),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, refusal, content, flag, option, links, flow):
    assert flag in refusal(content)
    route = read(content, **option).routes[0]
    assert (route.links, route.flow) == (links, flow)


def test_a_western_code_page_is_read_and_noted(read):
    dataset = read("route_id,links\na,Müllerstraße 2".encode("cp1252"))
    assert dataset.routes[0].links == ("Müllerstraße", "2")
    assert "--encoding" in dataset.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "r.csv: the file is empty"),
        ("route_id,links\n", "no routes"),
        ("1,2 3\n2,3 4\n", "no header"),
        ("link_id,from_node_id,to_node_id\n1,1,2\n", "table of links"),
        ("name,node_id,x_coord,y_coord\n,1,0,0\n,2,0,1\n", "table of nodes"),
        ("route_id,links\na,1\nb,\n", "row 3: route 'b' has no links"),
        ("route_id,links\na,1\nb,-\n", "row 3: route 'b' has no links"),
        ("route_id,links\n,1 2\n", "row 2, column 'route_id': the cell is empty"),
        ("route_id,links\na,1 2\na,2 3\n", "row 3: another route already has the id 'a'"),
        ("route_id,links\na,1;;2\n", "gap"),
        ('route_id,links\na,"1 2\nb,3\n', "row 2: a quote opens here"),
        ('route_id,links\na,"[(1, 2), (2, 3)]"\n', "flat list"),
        ("route_id,links\na,#N/A\n", "spreadsheet error"),
        ("route_id,links\n1.23457E+11,1\n", "rounded"),
        ("route_id,flow,links\na,-1,1\n", "row 2, column 'flow': '-1' is negative"),
        ("route_id,flow,links\na,NaN,1\n", "'NaN' is not a number"),
        ("route_id,flow,links\na,1e999,1\n", "not a number"),
        ("route_id,flow,links\na,1e30,1\n", "row 2, flow"),
        ("route_id;flow;links\na;1,5;1\nb;2.5;2\n", "row 3, column 'flow'"),
        ("route_id,flow,links\na,12,5,1 2\n", "put quotes"),
        ("route_id;links;flow\na;1;2;30\n", "row 2: it has more cells"),
        ({"A": [HEADER, ["r1", 1, 4, 1, datetime.date(2025, 1, 2)]]}, "Excel has made this a date"),
        ({"A": [HEADER, ["r1", 1, 4, "=2*3", "1"]]}, "no saved value"),
        ({"A": [HEADER, ["r1", 1, 4, 1, 1.2], ["r2", 1, 4, 1, "1,2,3"]]}, "the number 1.2"),
        ({"AM": SHEET, "PM": SHEET}, "FILE.xlsx#SHEET"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as .xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "not a text file"),
        (b"PK\x03\x04broken", "damaged"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_names_its_place(refusal, content, message):
    assert message in refusal(content)


def test_one_workbook_holds_routes_and_links(write):
    book = write("all.xlsx", {"Links": [["Link", "Scanner price"], [4, 1234.567]], "AM": SHEET, "PM": SHEET[:2]})
    dataset = read_dataset(f"{book}#pm", links=book)
    assert dataset.routes == ROUTES[:1]
    assert [(link.id, link.scanner_cost) for link in dataset.links] == [("4", 1234.567)]


def test_identical_routes_are_merged_and_reordered_ones_are_not(read):
    dataset = read("route_id,origin,destination,flow,links\na,1,9,2,1 2\nb,1,9,4,2 1\nc,3,9,5,1 2\n")
    assert dataset.routes == (
        Route("a", ["1", "2"], origin="1+3", destination="9", flow=7),
        Route("b", ["2", "1"], origin="1+3", destination="9", flow=4),
    )
    assert "merged 1 route into identical ones and added the flows: 'c'" in dataset.notes[0]


def test_a_misspelt_column_is_named(read, refusal):
    assert "ignored 5 columns: 'flwo'," in read("route_id,p,q,r,s,flwo,links\na,,,,,5,1\n").notes[0]
    assert "no table that takes it has a column 'AM'" in refusal(CLEAN, columns={"flow": "AM"})


@pytest.mark.parametrize(
    "options", [{"encoding": "rot13"}, {"decimal": "."}, {"route_form": "wide"}, {"columns": {"speed": "v"}}]
)
def test_a_dialect_refuses_unknown_values(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Dialect(**options)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: there is no such file"):
        read_dataset(tmp_path / "gone.csv")
