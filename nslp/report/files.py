"""Writing files without harming the old one, and CSV that a spreadsheet reads as written."""

import csv
import io
import os
import secrets
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from nslp._spreadsheet import guard
from nslp.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now what `write_file` would raise after a long search."""
    if not os.fspath(path):
        raise InputError("output file", "its name is empty; give a file name")
    try:
        target = Path(path) if _is_stream(path) else Path(os.path.realpath(path))
        if target.is_dir():
            raise InputError(str(path), "this is a folder; give a file name")
        if not target.parent.is_dir():
            raise InputError(str(path), "its folder does not exist; create it or choose another")
        needed = [target] if _is_stream(path) else [target.parent, *filter(Path.exists, [target])]
    except OSError as error:
        raise _unwritable(path, error) from None
    if not all(os.access(place, os.W_OK) for place in needed):
        raise InputError(str(path), "you may not write here; choose another file")


def write_file(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one as it was. Text is written as UTF-8."""
    check_writable(path)
    content = data.encode() if isinstance(data, str) else data
    try:
        if _is_stream(path):
            Path(path).write_bytes(content)
        else:
            _replace(Path(os.path.realpath(path)), content)
    except OSError as error:
        raise _unwritable(path, error) from None


def _is_stream(path: str | os.PathLike[str]) -> bool:
    """A pipe or a device, which must be written to and not replaced."""
    return Path(path).is_fifo() or Path(path).is_char_device()


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".nslp-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _unwritable(path: str | os.PathLike[str], error: OSError) -> InputError:
    return InputError(str(path), f"cannot be written ({error.strerror}); free space, close it, or choose another file")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table as CSV. Pass numbers as numbers: strings are kept as text, and None is an empty cell."""
    return csv_from_lines(header, map(csv_line, rows))


def csv_line(row: Sequence[object]) -> str:
    """A row, or a run of its cells, with no line end."""
    buffer = io.StringIO()
    csv.writer(buffer).writerow(map(_cell, row))
    return buffer.getvalue().removesuffix("\r\n")


def csv_from_lines(header: Sequence[str], lines: Iterable[str]) -> str:
    text = "\r\n".join((csv_line(header), *lines, ""))
    # Without the mark Excel reads a legacy code page.
    return text if text.isascii() else "\ufeff" + text


def _cell(value: object) -> object:
    if isinstance(value, str):
        return guard(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value
