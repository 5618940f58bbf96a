"""The published plan, shown to people."""
