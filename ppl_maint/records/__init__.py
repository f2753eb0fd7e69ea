"""Users' tables to clean frames."""
