import base64
import csv
import hashlib
import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from importlib.resources import files

import pytest

from nslp.report import Study, to_html
from tests.studies import FORMULA, LATER_STUDIES, MARKUP, PADDED, STREET, STUDIES

CHROMIUM = shutil.which("chromium")
OFF_SCALE = "off the scale: 250, 3 sensors"
WEIGHTLESS = (
    "There is no flow for 1 route (idle); such a route weighs nothing in the share, and may be unknown at 100%."
)


class Page(HTMLParser):
    """A page's elements, and its text: that of scripts and the style apart from what is shown."""

    def __init__(self, html):
        super().__init__()
        self.elements, self.sources, self.shown = [], {}, []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        if self.cdata_elem in ("script", "style"):
            self.sources[self.elements[-1][1].get("type", "style")] = data
        else:
            self.shown.append(data)


@pytest.mark.parametrize("name", STUDIES)
def test_the_page_stands_alone_and_ids_stay_text(name):
    page = Page(to_html(STUDIES[name], title=MARKUP))
    assert [link["id"] for link in json.loads(page.sources["application/json"])["links"]][:3] == [
        PADDED,
        MARKUP,
        FORMULA,
    ]
    assert any(text.startswith(MARKUP) for text in page.shown)
    assert [attrs[key] for _, attrs in page.elements for key in ("src", "href") if key in attrs] == ["data:,"]
    assert not re.search(r"^import |innerHTML", page.sources["module"], re.MULTILINE)


def test_the_download_keeps_ids_and_streets_as_text():
    data = json.loads(Page(to_html(LATER_STUDIES["phases"])).sources["application/json"])
    place = [link["id"] for link in data["links"]].index(FORMULA)
    row = next(csv.reader(["".join(data["site_list"]["cells"][str(place)])]))
    assert row == [f"'{FORMULA}", "1", "2", f"'{STREET}", "1112.5", "13.01", "60"]


def test_the_policy_admits_only_the_pages_own_script_and_style():
    page = Page(to_html(STUDIES["solve"]))
    policy = next(attrs["content"] for _, attrs in page.elements if "http-equiv" in attrs)
    assert policy.startswith("default-src 'none'")
    for source in ("module", "style"):
        assert base64.b64encode(hashlib.sha256(page.sources[source].encode()).digest()).decode() in policy


def test_every_script_is_in_the_page_and_no_name_is_declared_twice():
    """The scripts are joined into one module, where a second declaration would stop all of them."""
    declaration = re.compile(r"^(?:export )?(?:const|let|function) (\w+)", re.MULTILINE)
    assets = [path for path in files("nslp.report").joinpath("assets").iterdir() if path.name.endswith(".js")]
    names = [name for path in assets for name in declaration.findall(path.read_text("utf-8"))]
    assert sorted(declaration.findall(Page(to_html(STUDIES["solve"])).sources["module"])) == sorted(set(names))


@pytest.mark.skipif(CHROMIUM is None, reason="needs chromium")
@pytest.mark.parametrize(
    ("study", "texts"),
    [
        (STUDIES["solve"], ["Best found", MARKUP, "0.30", "0 scanners, 3 counters", "99.9%", "existing", OFF_SCALE]),
        (Study(STUDIES["budget"].result), ["Proven optimal", "90%", MARKUP]),
        (STUDIES["check"], ["Not observable", "1 of 3", FORMULA, "New sensors cost 100. None is redundant."]),
        (STUDIES["infeasible"], ["Infeasible", f"{MARKUP} takes no sensor"]),
        (LATER_STUDIES["phases"], ["Phase 1 buys 1 sensor for 0.20.", "Best alone", "bound 100%"]),
        (LATER_STUDIES["survive"], ["but for 1 critical link", "critical", STREET, "1,113 m"]),
        (LATER_STUDIES["budget"], [f"Site rules, not money, stop it at 90.0%. {MARKUP} takes no sensor", WEIGHTLESS]),
    ],
    ids=["solve", "budget", "check", "infeasible", "phases", "survive", "reach"],
)
def test_a_browser_shows_the_result(tmp_path, study, texts):
    (tmp_path / "page.html").write_text(to_html(study), encoding="utf-8")
    flags = "--headless --dump-dom --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    command = [
        CHROMIUM,
        *flags.split(),
        "--disable-component-update",
        "--disable-sync",
        f"--user-data-dir={tmp_path}/u",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    dump = subprocess.run([*command, (tmp_path / "page.html").as_uri()], capture_output=True, check=True, timeout=60)
    page = Page(dump.stdout.decode())
    assert set(texts) <= set(page.shown)
    assert "img" not in {tag for tag, _ in page.elements}
