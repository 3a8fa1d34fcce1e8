import openpyxl
import pytest

from nslp import InputError
from nslp.formats import Dialect, read_dataset


@pytest.fixture
def write(tmp_path):
    """Write text, bytes, or a workbook given as {sheet: rows}."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """Read routes, links and nodes given by their content. Other keywords are options or the dialect."""

    def read(routes, links=None, nodes=None, connectors="closed", crs=None, **dialect):
        tables = links if isinstance(links, list) else [links] if links else []
        return read_dataset(
            write("r.xlsx" if isinstance(routes, dict) else "r.csv", routes),
            links=[write(f"l{index}.csv", table) for index, table in enumerate(tables)],
            nodes=nodes and write("n.csv", nodes),
            connectors=connectors,
            crs=crs,
            dialect=Dialect(**dialect),
        )

    return read


@pytest.fixture
def paths(read):
    return lambda *files, **options: {route.id: list(route.links) for route in read(*files, **options).routes}


@pytest.fixture
def refusal(read):
    def refusal(*files, **options):
        with pytest.raises(InputError) as caught:
            read(*files, **options)
        return str(caught.value)

    return refusal
