import csv
import errno
import io
import os
import random
import stat

import pytest

from nslp import InputError
from nslp._spreadsheet import unguard
from nslp.report.files import csv_text, write_file


def cells(values):
    return list(csv.reader(io.StringIO(csv_text(["x"] * len(values), [values]).removeprefix("\ufeff"), newline="")))[1]


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, step):
    def full(*args):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(os, step, full)
    with pytest.raises(InputError, match=r"a\.csv: cannot be written \(No space"):
        write_file(tmp_path / "a.csv", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.csv": "old"}


def test_a_link_and_the_permissions_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real)
    write_file(link, "né")
    assert link.is_symlink()
    assert real.read_bytes() == b"n\xc3\xa9"
    assert stat.S_IMODE(real.stat().st_mode) == 0o600


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_file(tmp_path / "pipe", b"through")
        assert reader.read() == b"through"


@pytest.mark.parametrize(("name", "fault"), [(".", "is a folder"), ("no/a", "does not exist"), ("x" * 300, "too long")])
def test_a_bad_place_is_an_input_error(tmp_path, name, fault):
    with pytest.raises(InputError, match=fault):
        write_file(tmp_path / name, "")


def test_text_that_a_spreadsheet_would_run_or_change_is_guarded():
    risky = ["=1+1", "+A1", "-a#1", "@SUM(A1)", " =1", "\tx", "007", "1.10", "1E5", "1-2", "3/4", "1234567890123456"]
    assert cells(risky) == [f"'{text}" for text in risky]


def test_other_values_are_left_alone():
    texts = ["0", "12", "-5", "r1", "1_2", "1 2 3", "a,b", 'a"b', "a\nb", "'tis"]
    assert cells(texts) == texts
    assert cells([-1.5, 4200.0, 1, True, None]) == ["-1.5", "4200", "1", "true", ""]


def test_unguard_restores_any_text():
    rng = random.Random(0)
    texts = ["".join(rng.choices("'=-01.eE a\t", k=rng.randint(1, 4))) for _ in range(2000)]
    assert [unguard(cell) for cell in cells(texts)] == texts


def test_only_text_beyond_ascii_gets_a_byte_order_mark():
    assert csv_text(["id"], [["a"]]) == "id\r\na\r\n"
    assert csv_text(["id"], [["é"]]) == "\ufeffid\r\né\r\n"
