"""Lists of ids within a cell."""

import re
import sys

from nslp.errors import InputError
from nslp.formats.dialect import quoted
from nslp.formats.tables import cells
from nslp.formats.tables.cells import Known
from nslp.formats.tables.table import Table
from nslp.formats.tables.values import ListCell, NumberCell

# In order of precedence: a list split on one of these is not split on the later ones, so ids may hold them.
_SEPARATORS = (";", ",", "|", "->", "→", ">", " - ", " ")
_MARKS = re.compile(r"[;,|>→'\"(\[{]| - ")
_BRACKETS = {"[": "]", "(": ")", "{": "}"}
_DASHED = re.compile(r"\w+(-\w+)*")
_PAIR = re.compile(r"\(?\w+(->|[,|>→])\w+\)?")
# An id that looks like markup or a formula keeps its punctuation.
_CODE = re.compile(r"<|^[=@+]")
# How pandas writes the items of a list that came from numpy.
NUMPY_SCALAR = re.compile(r"\bnp\.(?:u?int\d+|float\d+|str_)\(([^()]*)\)")
_NO_LIST = ("-", "\u2013", "N/A", "n/a")
_REMEDY = "use one separator throughout, or name it with --list-separator"


def id_lists(table: Table, column: int, known: Known | None = None, *, nodes: bool = False) -> list[list[str]]:
    """The ids in each cell. `known` ids are never split."""
    stored = [row[column] for row in table.rows]
    if not table.delimiter and all(isinstance(cell, ListCell) or not cell for cell in stored):
        lists = [list(map(sys.intern, cell.items)) if isinstance(cell, ListCell) else [] for cell in stored]
        _check_no_gaps(table, column, lists)
        return lists
    texts = ["" if text in _NO_LIST else text for text in cells.texts(table, column)]
    if any("np." in text for text in texts):
        texts = [NUMPY_SCALAR.sub(r"\1", text) for text in texts]
    joined = "\n".join(texts)
    separator = table.context.dialect.list_separator
    if separator is None and "-" in joined and _is_dashed(texts, known, nodes=nodes):
        table.note("split the lists on '-'; if the ids themselves hold it, set --list-separator ' '")
        separator = "-"
    if separator is not None:
        lists = [_split(_unwrap(text), separator) for text in texts]
    elif _MARKS.search(joined) and not _marks_are_within_ids(texts, known):
        lists = _split_as_detected(table, column, texts, known)
    else:
        # Interned, so that a link's id is held once however many routes pass it.
        lists = [[text] if known and known.find(text) else list(map(sys.intern, text.split())) for text in texts]
    _check_no_gaps(table, column, lists)
    if not table.delimiter and separator is None:
        _check_not_numbers(table, column, known)
    if ".0" in joined and (spelling := cells.respelled(table, (name for names in lists for name in names))):
        return [[spelling.get(name, name) for name in names] for names in lists]
    return lists


def _check_no_gaps(table: Table, column: int, lists: list[list[str]]) -> None:
    for row, names in enumerate(lists):
        if "" in names:
            raise InputError(table.place(row, column), "the list has a gap between two separators; fill or close it")
        if "..." in names:
            raise InputError(table.place(row, column), "the list was cut short at '...'; export it in full")


def _is_dashed(texts: list[str], known: Known | None, *, nodes: bool) -> bool:
    """Whether cells read 1-2-3. A link may well be called 1-2, but one node is no route."""
    filled = [text for text in texts if text]
    if not all(map(_DASHED.fullmatch, filled)):
        return False
    if known is not None:
        return not any("-" in text and known.find(text) for text in filled)
    return nodes or any(text.count("-") > 1 for text in filled)


def _marks_are_within_ids(texts: list[str], known: Known | None) -> bool:
    """Whether spaces split the lists after all, as in `1->2 2->3` or `<a> <b>`."""
    if known is not None:
        return all(known.find(word) for text in texts for word in text.split())
    spaced = any(" " in text for text in texts)
    words = (word for text in texts for word in text.split())
    if not any(_MARKS.search(word) for word in words if not _CODE.search(word)):
        return " - " not in "\n".join(texts) and (spaced or not any(";" in text or "," in text for text in texts))
    return spaced and all(_PAIR.fullmatch(word) for text in texts for word in text.split())


def _unwrap(text: str) -> str:
    closing = _BRACKETS.get(text[:1])
    if closing and text.endswith(closing) and (text.count(closing) == 1 or text.count(text[0], 1, text.find(closing))):
        return text[1:-1].strip()
    return text


def _split(text: str, separator: str) -> list[str]:
    parts = text.split() if separator == " " else [part.strip() for part in text.split(separator)]
    if parts and not parts[-1]:
        parts.pop()
    if parts and not parts[0]:
        del parts[0]
    if "'" in text or '"' in text:
        parts = [part[1:-1] if len(part) > 1 and part[0] == part[-1] and part[0] in "'\"" else part for part in parts]
    return list(map(sys.intern, parts))


def _split_as_detected(table: Table, column: int, texts: list[str], known: Known | None) -> list[list[str]]:
    bare = [text if known and known.find(text) else _unwrap(text) for text in texts]
    if known is None and not any(";" in text[:-1] for text in bare):
        # A semicolon that only ever ends a list separates nothing.
        bare = [text.removesuffix(";") for text in bare]
    own = [_own_separator(text, known) for text in bare]
    main = next((mark for mark in _SEPARATORS if mark in own), " ")
    lists = [_split(text, main) if mark else [text] if text else [] for text, mark in zip(bare, own, strict=True)]
    seen = {name for names, mark in zip(lists, own, strict=True) if mark == main for name in names}
    for name in seen:
        if name[:1] in _BRACKETS and _BRACKETS[name[0]] not in name and not (known and known.find(name)):
            row = next(row for row, names in enumerate(lists) if name in names)
            raise InputError(
                table.place(row, column), f"a bracket opens at {quoted(name)} within the list; write one flat list"
            )
    doubtful = [row for row, mark in enumerate(own) if mark not in ("", main) and bare[row] not in seen]
    inside = {mark for mark in set(own) if any(mark in name for name in seen)}
    usual = len(doubtful) >= own.count(main) + (main == ";")
    for row in doubtful:
        mark = own[row]
        # This cell lacks the column's separator: it is one id, or a list written another way.
        parts = _split(bare[row], mark)
        if known is not None or usual or mark != " " or all(part.isdecimal() or part in seen for part in parts):
            if mark in inside and known is None:
                raise InputError(table.place(row, column), f"{quoted(bare[row])} may be one id or several; {_REMEDY}")
            table.note(f"lists are split on {main!r} in some rows and on {mark!r} in others")
            lists[row] = parts
    if known is None:
        _check_not_mixed(table, column, lists, seen)
        if spaced := sorted({name for names in lists for name in names if " " in name}):
            table.note(f"split the lists on {main!r}, and not within ids such as {quoted(spaced[0])}")
    return lists


def _own_separator(text: str, known: Known | None) -> str:
    if known and known.find(text):
        return ""
    if known and " " in text and all(map(known.find, text.split())):
        return " "
    return next((mark for mark in _SEPARATORS if mark in text), "")


def _check_not_mixed(table: Table, column: int, lists: list[list[str]], seen: set[str]) -> None:
    """Refuse `1 2;3` where 1 and 2 are ids in their own right."""
    single = seen.union(names[0] for names in lists if len(names) == 1)
    mixed = {name for name in seen if len(parts := re.split(r"[\s,]+", name)) > 1 and single.issuperset(parts)}
    for row, names in enumerate(lists if mixed else ()):
        for name in mixed.intersection(names):
            raise InputError(table.place(row, column), f"{quoted(name)} may be one id or several; {_REMEDY}")


def _check_not_numbers(table: Table, column: int, known: Known | None) -> None:
    """Where the comma is the decimal mark, Excel stores the list 1,2 as the number 1.2."""
    if any("," in row[column] for row in table.rows):
        for number, row in enumerate(table.rows):
            cell = row[column]
            if isinstance(cell, NumberCell) and "." in cell and not (known and known.find(cell)):
                raise InputError(
                    table.place(number, column),
                    f"Excel has made this list the number {cell}; format the column as text and type it again",
                )
