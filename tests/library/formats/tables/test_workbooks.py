"""Merged cells, hidden rows and formulas that were never calculated."""

import io
import re
import zipfile

import openpyxl
import pytest

ROUTES = "links\na b\nc\n"


def book(rows, *merged, hidden=None, saved=None, recalculate=True):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    for cells in merged:
        workbook.active.merge_cells(cells)
    if hidden:
        workbook.active.row_dimensions[hidden].hidden = True
    workbook.calculation.fullCalcOnLoad = recalculate or None
    workbook.save(first := io.BytesIO())
    with zipfile.ZipFile(first) as old, zipfile.ZipFile(second := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % (saved or 0), old.read(name)))
    return second.getvalue()


def test_a_value_merged_down_holds_for_each_row(read):
    rows = [["Prices"], ["link_id", "counter_cost", "allowed"], ["a", 1.234, "none"], ["b"], ["c", 7]]
    links = read(ROUTES, [book(rows, "A1:C1", "B3:B4", "C3:C5")]).links
    assert [(link.counter_cost, link.allowed) for link in links] == [(1.234, "none"), (1.234, "none"), (7, "none")]


def test_a_merged_flow_is_one_routes_or_refused(read, refusal):
    steps = book([["route_id", "flow", "link_id"], ["r", 9, "a"], [None, None, "b"]], "A2:A3", "B2:B3")
    assert [(route.links, route.flow) for route in read(steps).routes] == [(("a", "b"), 9)]
    assert "cells A2:A3: a merged flow" in refusal(book([["flow", "links"], [9, "a"], [None, "b"]], "A2:A3"))


def test_cells_merged_across_columns_are_named(refusal):
    assert "cells B2:C2" in refusal(ROUTES, [book([["link_id", "scanner_cost", "counter_cost"], ["a", 5]], "B2:C2")])


def test_a_placeholder_zero_is_no_price(read, refusal):
    rows = [["link_id", "scanner_cost"], ["a", "=750*5.6"]]
    assert "row 2, column 'scanner_cost': a formula has no saved value" in refusal(ROUTES, [book(rows)])
    assert read(ROUTES, [book(rows, saved=4200)]).links[0].scanner_cost == 4200
    assert read(ROUTES, [book(rows, recalculate=False)]).links[0].scanner_cost == 0


@pytest.mark.parametrize(
    ("header", "told"), [("scanner_cost", "1 hidden or filtered row"), ("Scanner cost (k€)", "thousands")]
)
def test_what_may_change_a_price_is_named(read, header, told):
    assert told in "".join(read(ROUTES, [book([["link_id", header], ["a", 4]], hidden=2)]).notes)
