"""Results out: saved JSON, CSV, GeoJSON and the HTML report."""
