"""XML formats that nslp knows and does not read, with the way to what it does read."""

from nslp.errors import InputError
from nslp.formats.tables.source import Source

_MATSIM = "give output_plans.xml.gz, and output_network.xml.gz with --links"
_LAYER = "export the layer as GeoJSON or GeoPackage"
_SUMO = "run SUMO with --vehroute-output and give that file"
_BY_ROOT = {
    "events": f"MATSim events are not read; {_MATSIM}",
    "config": f"a MATSim configuration is not read; {_MATSIM}",
    "transitSchedule": f"a MATSim transit schedule is not read; {_MATSIM}",
    "osm": "OpenStreetMap data is not read; make a network of it with OSMnx, osm2gmns or SUMO's netconvert",
    "OpenDRIVE": "OpenDRIVE is not read; convert it with SUMO's netconvert",
    "kml": f"KML is not read; {_LAYER}",
    "FeatureCollection": f"GML is not read; {_LAYER}",
    "gexf": "GEXF is not read; save the graph as GraphML",
    "gpx": "GPS tracks are not read; match them to a network, and give each one's links as CSV",
    "tripinfos": f"SUMO's trip information holds no routes; {_SUMO}",
    "fcd-export": f"SUMO's floating car data is not read; {_SUMO}",
    "Workbook": "an Excel 2003 XML workbook is not read; save it as .xlsx or CSV",
    "html": "this is a web page; download the file itself, or save the table as CSV",
}


def refuse_other_xml(source: Source) -> None:
    root = source.root.rpartition(":")[2]
    if root == "network" and "vissimVersion" in source.head:
        raise InputError(source.name, "a Vissim network is not read; export its routes as CSV, each with its links")
    if root in _BY_ROOT:
        raise InputError(source.name, _BY_ROOT[root])
