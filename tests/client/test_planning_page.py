import doctest
import re
import shlex
from pathlib import Path

from nslp_client.cli import main

PAGE = Path(__file__).parents[2] / "docs" / "planning.md"
FILE = re.compile(r"cat > (\S+) <<END\n(.*?)END\n", re.S)


def test_the_commands_on_the_page_print_what_it_shows(server, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", PAGE.read_text(), re.S | re.M)
    assert len(blocks) > 20
    for (language, script), (shown_as, shown) in zip(blocks[::2], blocks[1::2], strict=True):
        assert shown_as == "text"
        if language == "python":
            exec(script, {})
        else:
            for name, text in FILE.findall(script):
                Path(name).write_text(text)
            for program, *words in map(shlex.split, FILE.sub("", script).splitlines()):
                if program == "cat":
                    print(Path(*words).read_text())
                    continue
                assert program == "nslp"
                assert main(words if words[0] in ("inspect", "report") else [*words, "--server", server.address]) == 0
        printed = capsys.readouterr()
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        wanted, whole = f"...{shown.strip()} ...", f"{printed.err}{printed.out} (end)"
        found = doctest.OutputChecker().check_output(wanted, whole, flags)
        assert found, f"{script}\n{printed.err}{printed.out}"
