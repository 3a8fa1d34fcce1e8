"""The examples in the API and command pages run as written."""

import re
import shlex
from pathlib import Path

import pytest

import nslp_client
from nslp_client.cli import main

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    ("index", "expected"), [(0, "2250.0"), (1, "finished"), (2, "('r1',)"), (3, "[1000.0, 1000.0, 1000.0]")]
)
def test_the_python_examples(server, monkeypatch, capsys, index, expected):
    for name in ("Client", "AsyncClient"):
        kind = getattr(nslp_client, name)
        monkeypatch.setitem(vars(nslp_client), name, lambda kind=kind: kind(server.address))
    exec(blocks("api.md", "python")[index], {})
    assert expected in capsys.readouterr().out


def test_the_commands(server, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    lines = "".join(blocks("cli.md", "sh")).splitlines()
    assert {main([*shlex.split(line)[1:], "--server", server.address]) for line in lines} == {0}
