"""Calibration: how often the truth falls at or below each predicted percentile."""

from collections.abc import Mapping, Sequence

import numpy as np

import rulbench
from rulbench_leaderboard.plots import layout
from rulbench_leaderboard.plots.description import Axis, Mark, Panel, Plot
from rulbench_leaderboard.results import calibration

HOW_TO_READ = "Above the diagonal: devices fail sooner than predicted. Flatter: bands too narrow."


def calibration_plot(results: Sequence[rulbench.Result], asked: Sequence[str]) -> Plot:
    rows = list(dict.fromkeys(result.row for result in results))
    datasets, panels = layout.by_dataset(results), []
    notes = [HOW_TO_READ]
    for dataset, compared in datasets.items():
        shares = {}
        for result in compared:
            tracks = layout.tracks_by_id(result)
            ids = layout.shown_devices(tracks, asked, len(tracks))
            shares[result.row] = calibration([tracks[id] for id in ids])
        title = f"{len(ids)} device{'s' * (len(ids) > 1)}"
        title = f"{dataset}: {title}" if len(datasets) > 1 else title
        panels.append(calibration_panel(title, shares, rows))
        if (end := compared[0].end_of_test) is not None:
            notes.append(f"Percentiles past the end of {dataset}'s test, {end:g}, are left out.")
        elif any(test["end_of_test"] for test in compared[0].conditions.values()):
            notes.append(f"Percentiles past the end of each of {dataset}'s tests are left out.")
    return layout.plot_of("Calibration", results, panels, layout.columns_for(1, len(panels)), notes)


def calibration_panel(
    title: str, curves: Mapping[str, Mapping[float, float]], rows: Sequence[str]
) -> Panel:
    """For each row, shares by level. Its place in `rows` fixes its look, in every panel."""
    diagonal = np.array([0.0, 100.0])
    marks = [Mark("truth", "ideal", diagonal, diagonal)]
    for row, shares in reversed(list(curves.items())):
        levels, values = 100 * np.array(sorted(shares.items())).reshape(-1, 2).T
        marks.append(Mark("series", row, levels, values, series=rows.index(row)))
    return Panel(
        title, Axis("Predicted percentile", 0, 100), Axis("Truths below it (%)", -2, 102), marks
    )
