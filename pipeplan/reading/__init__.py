"""Files as operators keep them, read into typed columns."""
