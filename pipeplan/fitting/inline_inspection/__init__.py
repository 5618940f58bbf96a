"""From a line's in-line inspections to its defects, their history and their growth."""
