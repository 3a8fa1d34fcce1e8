"""A file's bytes and text: decompressed, decoded, within the limits, and told apart by content."""

import codecs
import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from pathlib import Path
from typing import Any, BinaryIO, Protocol

from nslp.errors import InputError
from nslp.formats import limits
from nslp.formats.tables.book import Book


class Frame(Protocol):
    """A pandas or polars frame."""

    @property
    def columns(self) -> Any: ...


FilePath = str | os.PathLike[str]
PathOrFrame = FilePath | Frame

PARQUET = "Parquet is not read; export with pandas.read_parquet(PATH).to_csv(OUT), or pass that frame from Python"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNREADABLE = (
    (b"\xd0\xcf\x11\xe0", "this is an old .xls workbook, or one with a password; save it as .xlsx or CSV"),
    (b"%PDF", "this is a PDF; give the table as CSV or .xlsx"),
    (b"BZh9", "bzip2 is not read; unpack the file, or use gzip"),
    (b"\xfd7zXZ", "xz is not read; unpack the file, or use gzip"),
    (b"\x28\xb5\x2f\xfd", "Zstandard is not read; unpack the file with `zstd -d`, or use gzip"),
    (b"\x04\x22\x4d\x18", "LZ4 is not read; unpack the file, or use gzip"),
    (b"PAR1\x15", PARQUET),
    (b"ARROW1", "Arrow and Feather files are not read; export with pandas.read_feather(FILE).to_csv(OUT)"),
    (b"\x89HDF", "OMX and HDF5 files are not read; export the matrix as CSV, with origin, destination and volume"),
    (b"fgb\x03", "FlatGeobuf is not read; export the layer as GeoPackage or GeoJSON"),
)
# Binary files with no mark of their own to tell them by.
_UNREADABLE_SUFFIXES = {
    ".ver": "a Visum version file is not read; save its link list and its list of PrT path links as .att files",
    ".aem": "an AequilibraE matrix is not read; export it as CSV, with origin, destination and volume",
    ".pbf": "OpenStreetMap data is not read; make a network of it with OSMnx, osm2gmns or SUMO's netconvert",
    ".dbf": "a dBASE table is not read alone; give the .shp file beside it, or save it as CSV",
    ".dbd": "a TransCAD layer is not read; export it as a shapefile",
    ".ang": "an Aimsun model is not read; export its paths as CSV and its sections as a shapefile",
}
_LAYER_MARKS = (b"SQLite format 3\0", b"\0\0\x27\x0a")
_VISUM = re.compile(r"\s*+(?:\*.*+\s*+)*+(?:\$VISION|\$[A-Z]+:[A-Z]\S*[;\t])")
_JSON = re.compile(r'[\s\x1e]*\{\s*"')
_TNTP_TAG = re.compile(r"^[ \t]*<(NUMBER OF [A-Z]+|END OF METADATA|TOTAL OD FLOW|FIRST THRU NODE)>", re.I | re.M)
_TNTP_ORIGIN = re.compile(r"^[ \t]*Origin[ \t]+\d+\s+\d+\s*:", re.I | re.M)
_XML_ROOT = re.compile(r"<(?![?!])([\w:.-]+)")
_XML_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.S)


class Kind(Enum):
    TABLE = auto()
    WORKBOOK = auto()
    FRAME = auto()
    JSON = auto()
    LAYERS = auto()
    GRAPHML = auto()
    VISUM = auto()
    XML = auto()
    TNTP_NETWORK = auto()
    TNTP_TRIPS = auto()


class Source:
    """One input file or frame. `BOOK.xlsx#Sheet` names a sheet or layer, unless a file has that very name."""

    def __init__(self, path: PathOrFrame, frame_name: str = "the frame") -> None:
        self.sheet: str | None = None
        self.frame: Frame | None = None
        self.book: Book | None = None
        if isinstance(path, str | os.PathLike):
            self._open(os.fspath(path))
        elif is_frame(path):
            self.name, self.frame, self.kind = frame_name, path, Kind.FRAME
            self.path, self._head = Path(os.devnull), ""
        else:
            raise InputError(
                "input", f"a {type(path).__name__} cannot be read; give a path, or a pandas or polars frame"
            )

    def _open(self, given: str) -> None:
        self.name = printable(given)
        if not os.path.exists(given) and (
            named := re.fullmatch(r"(.*\.(?:xls[xm]|gpkg|sqlite|net|att))#(.+)", given, re.I)
        ):
            given, self.sheet = named.groups()
        if not given or "\0" in given:
            raise InputError("input file", "its name is empty or invalid; give a file name")
        self.path = Path(given)
        self._piped: bytes | None = None
        with self._errors():
            if self.path.is_dir():
                raise InputError(self.name, "this is a folder; name a file in it")
            if not self.path.is_file():
                # A pipe can be read only once.
                with self.path.open("rb") as pipe:
                    self._piped = b"".join(self._read(pipe, limits.TABLE_BYTES, None))
        head = next(self.chunks(None), b"")[:65536]
        self._head = head.decode(_unicode_encoding(head) or "utf-8", "replace").lstrip("\ufeff")
        self.kind = self._detect(head)

    def _detect(self, head: bytes) -> Kind:
        for mark, reason in _UNREADABLE:
            if head.startswith(mark):
                raise InputError(self.name, reason)
        if head.startswith(b"PK\x03\x04"):
            return Kind.LAYERS if self._zips_shapefile() else Kind.WORKBOOK
        if head.startswith(_LAYER_MARKS):
            return Kind.LAYERS
        if "\0" in self._head:
            unknown = "this is not a text file; give CSV, .xlsx, XML, TNTP or a GIS layer"
            raise InputError(self.name, _UNREADABLE_SUFFIXES.get(self.path.suffix.lower(), unknown))
        if _JSON.match(self._head):
            return Kind.JSON
        if _VISUM.match(self._head):
            return Kind.VISUM
        if not head:
            raise InputError(self.name, "the file is empty; export it again")
        if _TNTP_ORIGIN.search(self._head) or "<TOTAL OD FLOW>" in self._head.upper():
            return Kind.TNTP_TRIPS
        if _TNTP_TAG.search(self._head):
            return Kind.TNTP_NETWORK
        return Kind.GRAPHML if self.root == "graphml" else Kind.XML if self._is_xml else Kind.TABLE

    def _zips_shapefile(self) -> bool:
        if self._piped is not None:
            return False
        try:
            with zipfile.ZipFile(self.path) as archive:
                entries = archive.infolist()
        except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
            return False
        if not any(entry.filename.lower().endswith(".shp") for entry in entries):
            return False
        self.check_size(sum(entry.file_size for entry in entries), limits.TABLE_BYTES, self.path.stat().st_size)
        return True

    @property
    def _is_xml(self) -> bool:
        return self._head.lstrip().startswith("<")

    @property
    def head(self) -> str:
        """The start of the text."""
        return self._head

    @property
    def root(self) -> str:
        """The name of an XML file's outer element; empty if it is not near the start."""
        found = _XML_ROOT.search(_XML_COMMENT.sub("", self._head)) if self._is_xml else None
        return found[1] if found else ""

    @property
    def first_line(self) -> str:
        return next((line for line in map(str.strip, self._head.splitlines()) if line and line[0] != "~"), "")

    def chunks(self, most: int | None) -> Iterator[bytes]:
        """The content, unpacked if it is gzipped, refused once it passes `most` bytes."""
        with self._errors(), self.path.open("rb") if self._piped is None else io.BytesIO(self._piped) as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(0)
            packed = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            if packed:
                with gzip.GzipFile(fileobj=file) as unpacked:
                    yield from self._read(unpacked, most, file)
            else:
                self.check_size(size, most)
                yield from self._read(file, most, None)

    def _read(self, file: BinaryIO | gzip.GzipFile, most: int | None, packed: BinaryIO | None) -> Iterator[bytes]:
        size = 0
        while chunk := file.read(limits.MIB):
            size += len(chunk)
            self.check_size(size, most, packed.tell() if packed else None)
            yield chunk

    def check_size(self, size: int, most: int | None, packed_size: int | None = None) -> None:
        if most is not None and size > most:
            raise InputError(
                self.name, f"it holds over {most // limits.MIB:,} MiB, the limit; cut it to what is needed"
            )
        if packed_size is not None and size > max(limits.EXPANSION_FREE_BYTES, limits.EXPANSION * packed_size):
            raise InputError(
                self.name, f"it unpacks to over {limits.EXPANSION} times its size, the limit; if it is sound, unpack it"
            )

    def data(self) -> bytes:
        return b"".join(self.chunks(limits.TABLE_BYTES))

    def text(self, code_page: str | None) -> tuple[str, bool]:
        """The text, and whether its code page is a guess."""
        data = self.data()
        marked = _unicode_encoding(data)
        try:
            return data.decode(marked or "utf-8").lstrip("\ufeff"), False
        except UnicodeDecodeError:
            if marked:
                raise InputError(self.name, f"its {marked.upper()} text is damaged; export it again") from None
        if code_page is None:
            return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), True
        try:
            return data.decode(code_page), False
        except UnicodeError:
            raise InputError(self.name, f"it is not {code_page} text; name its code page with --encoding") from None

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError(self.name, "the gzip data is damaged or cut short; fetch the file again") from None
        except FileNotFoundError:
            raise InputError(self.name, "there is no such file; check the path") from None
        except OSError as error:
            raise InputError(self.name, f"it cannot be read ({error.strerror}); check the path and rights") from None


def is_frame(value: object) -> bool:
    return hasattr(type(value), "itertuples") or hasattr(type(value), "collect_schema")


def folder_of(given: PathOrFrame) -> Path | None:
    """The folder that an input names, if it names one."""
    return Path(given) if isinstance(given, str | os.PathLike) and os.path.isdir(given) else None


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: the header's ASCII leaves every other byte zero.
    even, odd = data[0:8:2], data[1:8:2]
    if len(odd) == 4 and all(even) and not any(odd):
        return "utf-16-le"
    return "utf-16-be" if len(odd) == 4 and all(odd) and not any(even) else None


def printable(text: str) -> str:
    return text if text.isprintable() else repr(text)
