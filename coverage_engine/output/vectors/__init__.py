"""Writers of outlines and sites as GeoJSON, GeoPackage and KML."""
