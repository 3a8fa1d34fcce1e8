import json
import random
from pathlib import Path

import pytest

import nslp
from nslp.report import Study, read_schemes, read_study, saved, to_csv, to_html, to_json
from nslp.v1.convert import to_dict
from tests.studies import FORMULA, LATER_STUDIES, PADDED, STUDIES

# They must open in every later release: add files here, and never change one.
FIXTURES = Path(__file__).parent / "saved"


@pytest.fixture
def file(tmp_path):
    def write(content, encoding="utf-8"):
        (tmp_path / "r.json").write_text(content if isinstance(content, str) else json.dumps(content), encoding)
        return tmp_path / "r.json"

    return write


def fixture(name):
    return json.loads((FIXTURES / (f"{name}.json" if name.startswith("v2-") else f"v1-{name}.json")).read_bytes())


@pytest.mark.parametrize("name", STUDIES)
def test_version_1_files_open(name):
    assert read_study(FIXTURES / f"v1-{name}.json") == STUDIES[name]


@pytest.mark.parametrize("name", LATER_STUDIES)
def test_version_2_files_open(file, name):
    assert read_study(FIXTURES / f"v2-{name}.json") == LATER_STUDIES[name]
    assert read_study(file(fixture(f"v2-{name}")["result"])) == Study(LATER_STUDIES[name].result)


@pytest.mark.parametrize("name", LATER_STUDIES)
def test_a_new_field_needs_a_new_version(name):
    """An older release must refuse a file by its version, and not stumble over a field."""

    def keys(document):
        return {key for _, key in slots(document) if isinstance(key, str)}

    written = json.loads(to_json(LATER_STUDIES[name]))
    assert keys(written) == keys(json.loads((FIXTURES / f"v{written['version']}-{name}.json").read_bytes()))


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_plain_json_output_opens_however_the_shell_stored_it(file, name, encoding):
    result, restricted = fixture(name)["result"], name == "replace"
    printed = {"front": result, "ways": []} if restricted else result
    assert read_study(file(printed, encoding)) == Study(STUDIES[name].result, restricted=restricted)


@pytest.mark.parametrize("study", [*STUDIES.values(), *LATER_STUDIES.values(), Study(STUDIES["solve"].result)])
def test_what_is_saved_reads_back(file, study):
    assert read_study(file(to_json(study))) == study


def test_schemes_come_from_every_command_that_gives_a_layout(file):
    front, layout = STUDIES["solve"].result, nslp.Layout([FORMULA], [PADDED])
    by_point = (front.points[0].schemes, front.points[1].schemes)
    assert read_schemes(FIXTURES / "v1-solve.json") == by_point
    assert read_schemes(FIXTURES / "v1-check.json") == ((layout,),)
    assert read_schemes(FIXTURES / "v1-infeasible.json") == ()
    assert read_schemes(file(to_dict(nslp.Replacement(front=front)))) == by_point
    assert read_schemes(file(to_dict(nslp.GreedyLayout(status=nslp.Status.FEASIBLE, layout=layout)))) == ((layout,),)


@pytest.mark.parametrize(
    ("name", "place", "value", "message"),
    [
        ("solve", ["version"], 3, "format version 3 and this nslp reads 2; upgrade nslp"),
        ("solve", ["version"], "1", "version: this is not a version number"),
        ("solve", ["kind"], ["solve"], "kind: it is not one of solve, budget, phases, check"),
        ("solve", ["result", "points", 0, "cost"], "NaN", r"result, points\[0\].cost: nan is out of range"),
        ("solve", ["result", "points", 1, "schemes"], [], "point 2: it has no scheme"),
        ("solve", ["result", "points", 1, "sensor_count"], 9, "point 2: its sensor count does not match"),
        ("solve", ["problem", "scanner_cost"], 101, "point 2 costs 150, but 151 at these prices"),
        ("solve", ["problem", "routes", 0, "flow"], -1, r"problem, routes\[0\].flow"),
        ("solve", ["network", "roads", 1, "shape"], [[0]], r"network, roads\[1\].shape"),
        ("solve", ["network", "roads", 1, "to_node"], "\ud800", r"network, roads\[1\]"),
        ("budget", ["result", "points", 0, "schemes", 0, "counters"], ["x"], "the result has link 'x'"),
        ("v2-phases", ["result", "phases"], [], "phases: there are none"),
        ("v2-phases", ["result", "phases", 2, "cost"], 50, "point 3 costs 50, but 50.3 at these prices"),
        ("v2-survive", ["result", "critical_links"], ["x"], "the result has link 'x'"),
        ("check", ["result", "failures"], [], "failures: they do not match"),
        ("check", ["result", "observed_routes"], [], "route 'r3' is not in both"),
    ],
)
def test_damage_is_named(file, name, place, value, message):
    document = holder = fixture(name)
    for key in place[:-1]:
        holder = holder[key]
    holder[place[-1]] = value
    with pytest.raises(nslp.InputError, match=rf"r\.json.*{message}"):
        read_study(file(document))


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "not JSON"), ('{"format": "nslp-res', "cut short"), ("[]", "not a result"), ("[" * 100_000, "not JSON")],
    ids=["empty", "cut", "list", "deep"],
)
def test_other_files_are_refused(file, text, message):
    with pytest.raises(nslp.InputError, match=message):
        read_study(file(text))


def test_a_legacy_code_page_is_named(file):
    with pytest.raises(nslp.InputError, match="save it as UTF-8"):
        read_study(file(to_json(STUDIES["solve"]), "cp1252"))


def test_missing_and_oversized_files_are_refused(tmp_path, monkeypatch):
    with pytest.raises(nslp.InputError, match="cannot be read"):
        read_study(tmp_path / "none.json")
    monkeypatch.setattr(saved, "MAX_BYTES", 100)
    with pytest.raises(nslp.InputError, match="it is over"):
        read_study(FIXTURES / "v1-solve.json")


def slots(holder):
    for key in list(holder) if isinstance(holder, dict) else range(len(holder)):
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from slots(holder[key])


@pytest.mark.parametrize("name", ["solve", "infeasible", "budget", "check", "v2-phases"])
def test_random_damage_gives_an_input_error_or_a_usable_study(file, name):
    rng, refused = random.Random(name), 0
    for _ in range(150):
        document = fixture(name)
        holder, key = rng.choice(list(slots(document)))
        holder[key] = rng.choice([None, -1, 0, 1e308, 10**400, "", "x", "\ud800", True, [], [None], {}, float("nan")])
        if rng.random() < 0.2:
            del holder[key]
        try:
            study = read_study(file(document))
        except nslp.InputError:
            refused += 1
        else:
            assert all(write(study).encode() for write in (to_html, to_csv, to_json))
    assert 50 < refused < 150
