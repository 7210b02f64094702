"""GeoJSON, GeoPackage and KML."""
