"""Work orders for a maintenance system, and calendars for the crews."""
