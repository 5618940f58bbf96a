"""The report's section on inspected lines: each one's drawing and its next digs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.ticker import FuncFormatter
from sqlalchemy import Connection

from pipeplan.config import Config
from pipeplan.config.policies.corrosion import CorrosionConfig
from pipeplan.db import defects as stored
from pipeplan.db.queries import read_view
from pipeplan.report.charts import BLUE, GREY, ORANGE, Chart, ChartCollector

_MOST_LINES, _DIGS_LISTED = 12, 10
_DIGS_DRAWN = 400
_GREEN, _RED = "#2e8b57", "#b3121c"


@dataclass(frozen=True)
class LineSection:
    asset_id: str
    defects: int
    repaired: int
    dig_count: int
    digs: pd.DataFrame  # the soonest: the defect that sets each, and the count of its `defects`
    charts: list[Chart]


def line_sections(
    connection: Connection, config: Config, collector: ChartCollector
) -> tuple[list[LineSection], int]:
    """Describe the most urgent lines, and count all that have defects."""
    lines = stored.lines_by_urgency(connection)
    return list(_sections(connection, config, collector, lines[:_MOST_LINES])), len(lines)


def _sections(
    connection: Connection, config: Config, collector: ChartCollector, lines: list[str]
) -> Iterator[LineSection]:
    for asset_id in lines:
        defects = read_view(connection, "current_defects", asset_id=asset_id)
        policy = config.classes[defects["asset_class"].iloc[0]].policies.corrosion or CorrosionConfig()
        dug = defects[defects["dig_at_m"].notna()].assign(
            room=lambda d: d["limit_depth_pct"] - d["depth_pct"]
        )
        digs = dug.sort_values(["due_on", "room"]).drop_duplicates("dig_at_m")
        digs = digs.assign(defects=digs["dig_at_m"].map(dug["dig_at_m"].value_counts()))
        if collector.has_room():
            caption = f"{asset_id}, as read on {defects['inspected_on'].max().date()}"
            with collector.figure(caption, 12, 6.6) as figure:
                _draw(figure, defects, digs, policy)
        counts = len(defects), int(defects["repaired"].sum()), len(digs)
        yield LineSection(asset_id, *counts, digs.head(_DIGS_LISTED), collector.take())


def _draw(figure: Any, defects: pd.DataFrame, digs: pd.DataFrame, policy: CorrosionConfig) -> None:
    """Draw depth, pressure margin and clock position against distance."""
    panels = figure.subplots(3, sharex=True, height_ratios=(5, 4, 4))
    figure.subplots_adjust(left=0.065, right=0.99, top=0.94, bottom=0.075, hspace=0.1)
    repaired, past = defects["repaired"].astype(bool), defects["past_limit"].astype(bool)
    sets_dig = defects.index.isin(digs.index) & ~past
    kinds = (
        (
            ~repaired & ~past & ~sets_dig,
            "Metal loss",
            {"marker": ".", "color": BLUE, "ms": 3.5, "alpha": 0.6},
        ),
        (repaired, "Repaired", {"marker": "s", "color": _GREEN, "ms": 4, "mfc": "none"}),
        (sets_dig, "Sets a dig", {"marker": "o", "color": ORANGE, "ms": 4.5}),
        (past, "Past a limit as read", {"marker": "X", "color": _RED, "ms": 9}),
    )
    for axes, column in zip(panels, ("depth_pct", "pressure_ratio", "clock"), strict=True):
        axes.vlines(
            digs["dig_at_m"].head(_DIGS_DRAWN) / 1000,
            0,
            1,
            transform=axes.get_xaxis_transform(),
            color=ORANGE,
            alpha=0.2,
            linewidth=1,
            label="Dig" if len(digs) else None,
        )
        for chosen, label, style in kinds:
            if len(rows := defects[chosen]):
                # As an image, any number of dots takes about the same room.
                x = rows["distance_m"] / 1000
                axes.plot(x, rows[column], linestyle="", label=label, rasterized=len(rows) > 200, **style)
        if defects[column].isna().all():
            axes.text(0.5, 0.5, "Not known", transform=axes.transAxes, color=GREY, ha="center")
    depth, pressure, clock = panels
    depth.axhline(policy.depth_limit_pct, color=GREY, linestyle="--", linewidth=1, label="Limit")
    depth.set(ylabel="Depth (% of the wall)", ylim=(0, 103))
    depth.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, borderaxespad=0.2)
    pressure.axhline(policy.safety_factor, color=GREY, linestyle="--", linewidth=1)
    pressure.set(ylabel="Burst pressure / MAOP")
    pressure.set_ylim(bottom=min(1.0, pressure.get_ylim()[0]))
    clock.set(xlabel="Distance (km)", ylabel="Clock", ylim=(12.4, -0.4))
    clock.set_yticks(range(0, 13, 3), ["12 top", "3", "6", "9", "12 top"])
    clock.xaxis.set_major_formatter(FuncFormatter(lambda km, _: f"{round(km, 6):,.7g}"))
