"""The first schema, frozen: later changes to the tables need a revision of their own."""
