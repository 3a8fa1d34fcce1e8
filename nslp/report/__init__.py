"""Results out, and back in. Each `to_` function returns a file's text, which `write_file` stores safely."""

from nslp.report.files import write_file
from nslp.report.geojson import to_geojson
from nslp.report.page import to_html
from nslp.report.saved import read_schemes, read_study, to_json
from nslp.report.study import Study
from nslp.report.table import to_csv

__all__ = ["Study", "read_schemes", "read_study", "to_csv", "to_geojson", "to_html", "to_json", "write_file"]
