"""The steps of a run, free of Prefect."""
