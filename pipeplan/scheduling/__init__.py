"""Due dates in, a calendar that crews can carry out."""
