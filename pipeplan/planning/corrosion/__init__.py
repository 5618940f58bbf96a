"""Dates, digs and risk from the defects of a line that has had an in-line inspection."""
