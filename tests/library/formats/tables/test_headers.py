"""What is said when no header fits."""

import pytest

from nslp import InputError
from nslp.formats import Dialect
from nslp.formats.dialect import Context
from nslp.formats.tables.source import Source
from nslp.formats.tables.table import Schema, read_table
from nslp.routing import build_routes


def test_following_the_advice_leads_to_a_result(write):
    links = write("l.csv", "link_id,from,to,length\na,1,2,1\n")
    demand = write("d.csv", "Morning peak\nhere;there;sum\n1;2;5\n")

    def build(**columns):
        return build_routes(links, demand, dialect=Dialect(columns=columns))

    with pytest.raises(InputError) as caught:
        build(flow="sum", origin="hier")
    assert str(caught.value).endswith(
        "found flow ('sum'); not recognised: 'here', 'there'; missing: origin, destination; no column is headed "
        "'hier'; add what is missing, or name yours with --column origin=HEADER --column destination=HEADER"
    )
    assert build(flow="sum", origin="here", destination="there").routes[0].flow == 5


def test_each_kind_of_table_names_what_it_lacks(refusal):
    assert "not recognised: 'Weg'; missing: links;" in refusal("flow,Weg\n1,a b\n")
    assert "found route_id ('route_id'); not recognised: 'Weg'; missing: links" in refusal("route_id,Weg\n1,a b\n")
    assert "missing: y_coord;" in refusal("links\na\n", "link_id,from,to\na,1,2\n", "node_id,x,hoch\n1,0,0\n")


def test_a_private_table_is_not_quoted(write):
    schema = Schema("reads", ("plate", "sensor_link"), lambda roles, _: len(roles) == 2, private=True)
    with pytest.raises(InputError, match="found plate; missing: sensor_link; add") as caught:
        read_table(Source(write("p.csv", "plate,AB123\n")), schema, Context())
    assert "AB123" not in str(caught.value)
