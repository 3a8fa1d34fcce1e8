"""The page on the model leads to the code."""

import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[3] / "docs"


@pytest.mark.parametrize("heading", ["| Row | Says |", "| Lifted row | Says |"])
def test_each_family_of_rows_links_to_its_function(heading):
    table = (DOCS / "model.md").read_text(encoding="utf-8").partition(heading)[2].partition("\n\n")[0]
    links = re.findall(r"\[`(\w+)`\]\((\S+)\)", table)
    assert len(links) == len(table.splitlines()) - 2
    for function, path in links:
        assert f"def {function}(" in (DOCS / path).read_text(encoding="utf-8")
