"""Prefect flows, which only order the steps of a run."""
