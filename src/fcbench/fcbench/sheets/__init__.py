"""Users' tables and units."""
