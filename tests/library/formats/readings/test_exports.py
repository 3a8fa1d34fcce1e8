"""Readings as cameras, loops and SUMO export them."""

from datetime import datetime

import pandas as pd
import polars as pl
import pytest

from nslp import CounterTotal, GroupTotal, InputError, Layout
from nslp.formats import (
    ReadingOptions,
    read_counter_periods,
    read_counter_totals,
    read_devices,
    read_group_totals,
    read_plate_reads,
)
from nslp.formats.readings import parts
from nslp.formats.readings.sumo_detectors import sumo_detectors


@pytest.fixture
def plates(write):
    def read(content, **options):
        read.notes = []
        reads = read_plate_reads(write("p.csv", content), on_note=read.notes.append, options=ReadingOptions(**options))
        return [(one.plate, one.link, one.time) for one in reads]

    return read


@pytest.fixture
def counts(write):
    def read(content, **options):
        read.notes = []
        found = read_counter_totals(
            write("c.csv", content), on_note=read.notes.append, options=ReadingOptions(**options)
        )
        return {one.link: (one.total, round(one.filled_share, 2)) if one.filled_share else one.total for one in found}

    return read


@pytest.mark.parametrize(
    "word", ["NOREAD", "No Plate", "unknown", "无车牌", "-", "???????", "0", "N/A", "0000000", "OWN"]
)
def test_a_placeholder_is_no_vehicle(plates, word):
    assert plates(f"plate,link,time\nT1,a,1\n{word},a,2\n{word},b,3\n", no_plate=["own"]) == [("T1", "a", 1)]
    assert "skipped 2 reads with no plate" in plates.notes[0]


def test_nought_is_a_vehicle_among_numbered_ones(plates):
    assert len(plates("plate,link,time\n0,a,1\n1,a,2\n")) == 2


def test_the_columns_taken_and_ignored_are_noted(plates):
    assert plates("Plate Text,Vehicle,Camera,Time (ms)\nT1,Car,a,1500\n") == [("T1", "a", 1.5)]
    assert "'Plate Text' as plate, 'Camera' as sensor_link, 'Time (ms)' as time; ignored 'Vehicle'" in plates.notes[0]
    with pytest.raises(InputError, match="kinds of vehicle"):
        plates("Kenn,Vehicle,Camera,Time\nT1,Car,a,1\nT2,Van,a,2\n")


def test_a_flag_settles_the_order_of_day_and_month(plates):
    content = "plate,link,time\nA,a,01/04/2025 23:59\nA,b,02/04/2025 00:01\n"
    with pytest.raises(InputError, match="--day-first"):
        plates(content)
    for day_first, days in ((True, 0), (False, 30)):
        first, second = plates(content, day_first=day_first)
        assert second[2] - first[2] == 120 + 86400 * days


def test_a_whole_day_with_no_dates_is_left_alone_with_a_note(plates):
    rows = [f"P,{link},{hour:02}:{minute}" for link in "ab" for hour in range(24) for minute in ("05", "55")]
    assert max(time for *_, time in plates("\n".join(["plate,link,time", *rows]))) < 86400
    assert "span midnight" in plates.notes[0]


def test_devices_lanes_and_directions_find_their_links(plates, write):
    table = "camera,lane,direction,link,read_rate\nC1,,Eastbound,a,90%\nC1,,W,-a,\nC2,1,,b,0.8\nC2,2,,c,\n"
    devices = read_devices(write("d.csv", table))
    content = "plate,camera,lane,direction,time\nA,C1,1,EB,1\nB,C1,1,WB,2\nC,C2,02,NB,3\nD,C1,1,NB,4\nE,z,1,,5\n"
    assert [link for _, link, _ in plates(content, devices=devices)] == ["a", "-a", "c", "z"]
    assert devices.read_rates == {"a": 0.9, "b": 0.8}
    with pytest.raises(InputError, match="link 'C1' has readings in 3 directions"):
        plates(content, links=["C1"])
    with pytest.raises(InputError, match="'C1' on several links"):
        plates("plate,camera,time\nA,C1,1\n", devices=devices)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_long_file_reads_the_same_in_parts(plates, monkeypatch, end):
    rows = ["Survey", "plate,link,time,remark", *(f'P{n},a,{n},"two{end}lines"' for n in range(40))]
    whole = plates(end.join(rows))
    monkeypatch.setattr(parts, "_PART_CHARACTERS", 100)
    assert plates(end.join(rows)) == whole == [(f"P{n}", "a", n) for n in range(40)]
    with pytest.raises(InputError, match="row 83, column 2"):
        plates(end.join([*rows, "P,,1,"]))


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("odd", ["", " , ,", "plate,link,time", '"P,Q",a,7', "PP, a ,7"])
def test_parts_that_are_simply_split_keep_their_rows_and_numbers(plates, monkeypatch, end, odd):
    rows = ["plate,link,time", *(f"P{n},a,{n}" for n in range(100))]
    rows.insert(40, odd)
    whole = plates(end.join(rows))
    monkeypatch.setattr(parts, "_PART_CHARACTERS", 100)
    assert plates(end.join(rows)) == whole
    rows[69] = "P,,1"
    with pytest.raises(InputError, match="row 70, column 2"):
        plates(end.join(rows))


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames_with_integer_ids_are_read_like_files(frame):
    options = ReadingOptions(devices=read_devices(frame({"camera": [1, None], "link": [7, 8]})), links=[7])
    reads = frame({"plate": [11, None], "camera": [1, 1], "time": [datetime(1970, 1, 2, 0, 0, 1)] * 2})
    found = read_plate_reads(reads, options=options)
    assert [(one.plate, one.link, one.time) for one in found] == [("11", "7", 86401)]
    assert read_counter_totals(frame({"link": [1, 2], "total": [3, None]})) == (CounterTotal("1", 3),)
    assert read_group_totals(frame({"scanners": [[1, 2]], "total": [4]})) == (GroupTotal(["1", "2"], 4),)


def test_a_missing_column_is_named_as_the_flag_takes_it(plates):
    with pytest.raises(InputError, match=r"found plate, time; missing: sensor_link; .* --column sensor_link=HEADER"):
        plates("plate,Mast,time\nA,a,1\n")


def test_lanes_and_intervals_add_up_and_other_sites_are_left_out(counts):
    rows = "a,1,08:00,10\na,2,08:00,5\na,1,08:15,9\na,2,08:15,6\nb,1,08:00,12\nb,1,08:15,8\nfar,1,08:00,99\n"
    assert counts(f"link,lane,start,count\n{rows}", links=["a", "b"]) == {"a": 30, "b": 20}
    assert "1 site outside the layout: 'far'" in counts.notes[0]


@pytest.mark.parametrize("code", ["-1", "", "NA", "ERR", "9999", "255", "888", None])
def test_a_gap_is_filled_from_the_others_profile_and_never_as_zero(counts, code):
    rows = ["a,08:00-08:15,100", "a,08:15-08:30,200", "a,08:30-08:45,100", "b,08:00-08:15,10", "b,08:15-08:30,20"]
    rows += [] if code is None else [f"b,08:30-08:45,{code}"]
    found = counts("\n".join(["link,interval,count", *rows, "c,08:00-08:15,5"]), no_count=["888"])
    assert found == {"a": 400, "b": (pytest.approx(40, rel=1e-3), 0.25)}
    assert "most of the count of 'c' is missing" in counts.notes[-1]


def test_counts_fall_into_periods_on_the_day_of_the_reads(write):
    rows = "".join(f"a,{8 + n // 4:02}:{n % 4 * 15:02},{n}\n" for n in range(8))
    day, notes = 20_000 * 86400, []
    path = write("c.csv", f"link,start,count\n{rows}")
    whole, periods = read_counter_periods(path, 3600, window=(day + 8 * 3600, day + 20 * 3600), on_note=notes.append)
    assert [(one.start - day, one.counters[0].total) for one in periods] == [(8 * 3600, 6), (9 * 3600, 22)]
    assert whole == (CounterTotal("a", 28),)
    assert "its counts span 2.0 h, the plate reads 12.0 h" in notes[-1]


def test_sumo_output_is_read_by_lane_or_by_edge(counts, plates, write):
    loops = "".join(
        f'<interval begin="{begin}" end="{begin + 900}" id="{lane}" nVehContrib="{total}"/>'
        for begin in (0, 900)
        for lane, total in (("a_0", 3), ("e1det_a_1", 4), ("loop", 5))
    )
    devices = read_devices(write("d.xml", '<additional><inductionLoop id="loop" lane="b_1_0"/></additional>'))
    assert counts(f"<detector>{loops}</detector>", links=["a", "b_1"], devices=devices) == {"a": 14, "b_1": 10}
    edges = '<meandata><interval begin="0" end="9"><edge id="a_1" entered="3" departed="2"/></interval></meandata>'
    assert counts(edges, links=["a", "a_1"]) == {"a_1": 5}
    events = "".join(f'<instantOut id="a_0" time="4.5" state="{state}" vehID="v"/>' for state in ("enter", "leave"))
    assert plates(f"<instantE1>{events}</instantE1>", links=["a"]) == [("v", "a", 4.5)]


def test_a_layout_becomes_detectors_that_map_back_to_its_links(write):
    edges = '<edge id="a&amp;"><lane id="a&amp;_0" length="50"/><lane id="a&amp;_1" length="50"/></edge>'
    network = write("n.xml", f'<net>{edges}<edge id="b"><lane id="b_0" length="1"/></edge></net>')
    text = sumo_detectors(network, Layout(["a&"], ["b"]), period=60, reads="r.xml", counts="c.xml")
    mounts = read_devices(write("d.xml", text)).mounts
    assert {name: found[0].link for name, found in mounts.items()} == {"a&_0": "a&", "a&_1": "a&", "b_0": "b"}
    with pytest.raises(InputError, match="no edge 'z'"):
        sumo_detectors(network, Layout(["z"]), period=60, reads="r.xml", counts="c.xml")
