"""Files past the limits are refused, and XML entities are never expanded."""

import gzip
import io
import zipfile

import pytest

from nslp.formats import limits

TABLE = "route_id,links\n" + "".join(f"{n},1 2 {n}\n" for n in range(50))


@pytest.mark.parametrize(
    ("limit", "value"),
    [("TABLE_BYTES", 200), ("ROWS", 20), ("CELLS", 60), ("ROUTE_LINKS", 2), ("TOTAL_ROUTE_LINKS", 100)],
)
@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode())])
def test_a_table_past_a_limit_is_refused(monkeypatch, read, refusal, limit, value, pack):
    assert len(read(pack(TABLE)).routes) == 50
    monkeypatch.setattr(limits, limit, value)
    assert "the limit" in refusal(pack(TABLE))


def test_endless_lines_and_tags_are_refused(monkeypatch, refusal):
    monkeypatch.setattr(limits, "LINE_BYTES", 1000)
    monkeypatch.setattr(limits, "XML_TAG_BYTES", 1000)
    assert "row 52: it is over" in refusal(TABLE + "x," + "1 " * 1000)
    assert "a tag or comment is over" in refusal('<routes><route edges="' + "1 " * limits.MIB)


def repacked(book, change):
    packed = io.BytesIO()
    with zipfile.ZipFile(book) as old, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith("sheet1.xml") else old.read(name))
    return packed.getvalue()


def test_what_unpacks_too_far_is_refused(monkeypatch, write, refusal):
    monkeypatch.setattr(limits, "EXPANSION_FREE_BYTES", limits.MIB)
    padding = b" " * 4 * limits.MIB
    book = write("book.xlsx", {"A": [["links"], ["1 2"]]})
    for content in (gzip.compress(b"<routes>" + padding), repacked(book, lambda sheet: sheet + padding)):
        assert "unpacks to over 250 times" in refusal(content)


def test_deep_nesting_and_endless_repeats_are_refused(refusal):
    assert "nest over 32 deep" in refusal("<routes>" * 40)
    assert "the limit" in refusal('<routes><route id="r" edges="a b" repeat="1000000000"/></routes>')


def test_entities_are_neither_expanded_nor_fetched(write, refusal):
    outside = write("edges.txt", "a b").as_uri()
    for declaration in ('[<!ENTITY e "a b">]', f'[<!ENTITY e SYSTEM "{outside}">]', f'SYSTEM "{outside}"'):
        assert "never expanded" in refusal(
            f'<!DOCTYPE routes {declaration}><routes><route id="r" edges="&e;"/></routes>'
        )
    book = write("book.xlsx", {"A": [["links"], [12]]})
    content = repacked(book, lambda sheet: b'<!DOCTYPE x [<!ENTITY e "7">]>' + sheet.replace(b">12<", b">&e;<"))
    assert "XML entities" in refusal(content)


def test_a_formula_gives_its_saved_value(write, read):
    book = write("book.xlsx", {"A": [["links", "flow"], ["1", 2], ["2", "=B2*3"]]})
    content = repacked(book, lambda sheet: sheet.replace(b"<v />", b"<v>6</v>").replace(b"<v></v>", b"<v>6</v>"))
    assert [route.flow for route in read(content).routes] == [2, 6]
