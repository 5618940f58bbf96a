"""Nightly maintenance dates for pipeline assets."""
