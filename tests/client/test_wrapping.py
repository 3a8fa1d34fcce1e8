import random
from pathlib import Path

import pytest

from nslp_client.cli import main
from nslp_client.cli.terminal import id_text, print_table, say


@pytest.mark.parametrize("longest", [3, 12, 30, 70])
def test_no_line_passes_80_columns_and_no_id_is_split(longest, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    rng = random.Random(longest)
    ids = [f"<{''.join(rng.choices('1a #', k=rng.randint(1, longest)))}>" for _ in range(60)]
    rows = [(ids[at], ids[at + 1], "1,234,567", id_text(ids[at + 2 : at + 20])) for at in (0, 20, 40)]
    for show in (
        lambda: print_table(("From link", "To link", "Some figure", "Routes lost"), rows, left=(0, 1, 3)),
        lambda: say("    scanners  ", id_text(ids)),
    ):
        show()
        text = capsys.readouterr().out
        assert max(map(len, text.splitlines())) <= 80
        assert all(name in text for name in ids)


def test_a_list_wraps_within_its_column_and_wide_characters_count_double(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    print_table(("Link", "Routes"), [("道路一", id_text(["100", "200", "300", "400"])), ("b", "none")], left=(0, 1))
    assert capsys.readouterr().out == "Link    Routes\n道路一  100,200,300,\n        400\nb       none\n"


def test_output_for_a_program_is_not_wrapped(capsys, monkeypatch):
    monkeypatch.delenv("COLUMNS", raising=False)
    say("  scanners  ", id_text(["abc"] * 99))
    assert capsys.readouterr().out.count("\n") == 1


@pytest.mark.parametrize(
    "words",
    ["solve --time-limit 0", "budget --budget 1500 --schemes 1", "budget --phases 750,750", "check --counters a"],
)
def test_the_commands_fit_80_columns(server, words, capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("COLUMNS", "80")
    rows = "".join(f"route-number-{n},a -31415926#{n}[1]\n" for n in range(12))
    Path(tmp_path / "routes.csv").write_text(f"route_id,links\n{rows}")
    assert main([*words.split(), str(tmp_path / "routes.csv"), "--server", server.address]) == 0
    assert max(map(len, capsys.readouterr().out.splitlines())) <= 80
