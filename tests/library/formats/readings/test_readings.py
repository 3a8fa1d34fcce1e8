"""Plate reads, group totals and counter totals."""

import datetime

import pytest

from nslp import CounterTotal, GroupTotal, InputError
from nslp.formats import read_counter_totals, read_group_totals, read_plate_reads

PLATE = "ZX81QRS"


@pytest.mark.parametrize(
    ("first", "second", "gap"),
    [
        ("10", "12,5", 2.5),
        ("08:59:30", "9:00", 30),
        ("11:59:00 AM", "12:01:00 PM", 120),
        ("2025-03-31 23:59:00", "2025-04-01T00:00:30.5", 90.5),
        ("2025-03-30T01:59:00+01:00", "2025-03-30T01:00:00Z", 60),
        ("31/03/2025 23:59", "01/04/2025 00:01", 120),
        ("3/31/2025 11:59 PM", "4/1/2025 12:01 AM", 120),
        ("01.04.2025 23:59", "02.04.2025 00:01", 120),
        ("01/04/25 08:00", "01/04/25 08:01", 60),
        ("03/04/2025 08:00", "04/04/2025 08:01", 86460),
        ("1742198400", "1742198460.5", 60.5),
        ("1742198400000", "1742198460250", 60.25),
        ("1742198400000000", "1742198460000000", 60),
        ("1742198400000000000", "1742198460000000000", 60),
        ("45720.333333333", "45720.334027778", 60),
        ("17-Mar-2025 23:59:30", "18-Mar-2025 00:00:30", 60),
        ("17-MAR-25 11.59.30.000000 AM", "17-MAR-25 12.00.30.000000 PM", 60),
        ("Mon Mar 17 08:59:30 2025", "Mon Mar 17 09:00:30 2025", 60),
        ("March 17, 2025 8:59:30 a.m.", "March 17, 2025 9:00:30 a.m.", 60),
        ("17/Mar/2025:08:59:30 +0100", "17/Mar/2025:08:00:30 +0000", 60),
        ("2025-03-30 01:59:30 CET", "2025-03-30 03:00:30 CEST", 60),
        ("2025-03-17 08:59:30 UTC", "2025-03-17T09:00:30Z", 60),
        ("2025/03/17 08:59:30:250", "2025/03/17 09:00:30:750", 60.5),
        ("2025年3月17日 23:59:30", "2025年3月18日 0:00:30", 60),
        ("20250317235930", "20250318000030", 60),
        ("20250317T235930Z", "20250318T000030Z", 60),
        ("085930", "090030", 60),
        ("08.59.30", "09.00.30", 60),
        ("23:59:30", "00:00:30", 60),
    ],
)
def test_times_keep_their_distance(write, first, second, gap):
    reads = read_plate_reads(write("p.csv", f"Licence plate;Camera;Timestamp\nA;1;{first}\nA;2;{second}\n"))
    assert [(read.plate, read.link) for read in reads] == [("A", "1"), ("A", "2")]
    assert reads[1].time - reads[0].time == gap


def test_a_workbook_may_keep_date_and_time_apart(write):
    rows = [
        ["plate", "link", "date", "time"],
        ["A", 1, datetime.date(2025, 3, 31), datetime.time(23, 59)],
        ["A", 2, datetime.date(2025, 4, 1), datetime.time(0, 1)],
    ]
    first, second = read_plate_reads(write("p.xlsx", {"Reads": rows}))
    assert second.time - first.time == 120


@pytest.mark.parametrize(
    "content",
    [
        f"{PLATE},1,10\n{PLATE},2,20\n",
        f"plate,link,time\n10,1,{PLATE}\n",
        f"plate,link,time\nA,1,08:00\nA,1,{PLATE}\n",
        f"plate,link,time\n{PLATE},,10\n",
        f"plate,link,time\n{PLATE},1,\n",
        f"plate,link,time\n{PLATE},1,1e99\n",
        f"plate,link,time\n{PLATE},1,1.7422E+12\n",
        f"plate,link,dir,time\nA,{PLATE},EB,10\nB,{PLATE},WB,20\n",
        f"plate,link,time\nA,1,10,{PLATE}\n",
        f'plate,link,time\n"{PLATE},1,10\n',
        f"plate,link,time\n{PLATE},1,01/04/2025 23:59\n{PLATE},2,02/04/2025 00:01\n",
        f"plate,link,time\n{PLATE},1,2025-03-30T01:59:00Z\n{PLATE},2,2025-03-30T02:00:00\n",
        f"plate,link,time\n{PLATE}京津冀,1,10\n".encode("gbk"),
    ],
)
def test_no_error_quotes_a_plate(write, content):
    with pytest.raises(InputError) as caught:
        read_plate_reads(write("p.csv", content))
    assert "p.csv" in str(caught.value)
    assert PLATE not in str(caught.value)


def test_no_note_quotes_a_plate(write):
    notes = []
    content = f"Reads of {PLATE}\nplate,link,time\nMÜ{PLATE},1,10\n,1,11\n".encode("cp1252")
    assert len(read_plate_reads(write("p.csv", content), on_note=notes.append)) == 1
    assert len(notes) == 3
    assert PLATE not in "".join(notes)


def test_an_empty_total_is_missing_and_zero_is_not(write):
    notes = []
    groups = read_group_totals(write("g.csv", "scanners,total\n1 4,0\n4 1,2.5\n7,\n"), on_note=notes.append)
    assert groups == (GroupTotal(["1", "4"], 0), GroupTotal(["4", "1"], 2.5))
    assert "1 empty total as missing" in notes[0]
    assert read_counter_totals(write("c.csv", "Link ID;Count\n3.0;12,5\n4.0;\n")) == (CounterTotal("3", 12.5),)


@pytest.mark.parametrize(
    ("rows", "message"), [("3,1\n3,2", "row 3: '3' is also in row 2"), ("3,-1", "negative"), ("", "no counter totals")]
)
def test_bad_totals_name_their_row(write, rows, message):
    with pytest.raises(InputError, match=message):
        read_counter_totals(write("c.csv", f"link,total\n{rows}\n"))
