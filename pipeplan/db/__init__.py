"""The schema, its migrations and all the SQL."""
