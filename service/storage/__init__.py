"""The database: its tables, migrations and encodings."""
