"""Simulated lines as the fit takes them, and scores of its matches against their truth."""

import numpy as np
import pandas as pd

from pipeplan.demo.inspection_runs import SimulatedLine, World, day_of
from pipeplan.fitting.inline_inspection.line import Line

__all__ = ["SimulatedLine", "World", "day_of"]

FIGURES = {"diameter_mm": 610.0, "maop_mpa": 7.0, "smys_mpa": 448.0, "uts_mpa": np.nan, "wall_mm": np.nan}


def line_of(*tallies):
    return Line(pd.concat(tallies, ignore_index=True), FIGURES, np.nan, [])


def truth_of(history, run="run", row="row"):
    """The true number of each of a history's defects, or of its previous reading; −1 for none."""
    truth = np.full(len(history.defects), -1)
    for index, each in enumerate(history.runs):
        own = (history.defects[run] == index).to_numpy()
        truth[own] = each.losses["truth"].to_numpy()[history.defects[row][own]]
    return truth


def matching_scores(history):
    """The precision and recall of the matches between a history's last two runs."""
    earlier, later = (run.losses["truth"] for run in history.runs[-2:])
    claimed = (history.defects["previous_run"] == len(history.runs) - 2).to_numpy()
    right = (truth_of(history) == truth_of(history, "previous_run", "previous_row"))[claimed].sum()
    return right / max(claimed.sum(), 1), right / len(np.intersect1d(earlier, later))


def weld_scores(earlier, later, alignment):
    """The precision and recall of an alignment of two tallies' welds."""
    ours, theirs = (tally["truth"][tally["kind"] == "weld"].to_numpy() for tally in (earlier, later))
    right = ((ours[alignment.own] == theirs[alignment.other]) & (ours[alignment.own] >= 0)).sum()
    return right / len(alignment), right / len(np.intersect1d(ours[ours >= 0], theirs))
