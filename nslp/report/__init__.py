"""Results out, and back in. The writers return a file's text, which `write_file` stores safely."""

from nslp.report.files import write_file
from nslp.report.flows import flows_to_csv, flows_to_geojson, travel_times_to_csv
from nslp.report.flows_page import flows_to_html
from nslp.report.geojson import to_geojson
from nslp.report.page import simulation_to_html, to_html
from nslp.report.saved import read_schemes, read_study, to_json
from nslp.report.study import Study
from nslp.report.table import to_csv, to_frame
from nslp.report.unlisted import unlisted_to_csv

__all__ = [
    "Study",
    "flows_to_csv",
    "flows_to_geojson",
    "flows_to_html",
    "read_schemes",
    "read_study",
    "simulation_to_html",
    "to_csv",
    "to_frame",
    "to_geojson",
    "to_html",
    "to_json",
    "travel_times_to_csv",
    "unlisted_to_csv",
    "write_file",
]
