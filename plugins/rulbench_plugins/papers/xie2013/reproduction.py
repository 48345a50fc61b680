"""Xie 2013: Tables 4-7, 6-3 and 6-4, and the thesis's phase changes in the measured data."""

import logging
from collections.abc import Iterable

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.papers.tables import Figure, Table, fresh_result
from rulbench_plugins.papers.xie2013 import PhaseMonteCarlo

Printed = dict[str, tuple[float, ...]]

TABLE_4_7: Printed = {
    "shape": (25.77, 0.0883, 9.3663, 0.2818, 5.1662, 3.3289),
    "scale": (31.8, 211.67, 88, 1754.4, 167.3, 450.2),
}
TABLE_6_3: Printed = {
    "gamma": (403.1, 1040.3, 854, 736.4, 2235, 440.9, 338.5),
    "exponential": (455.8, 1129.3, 925.1, 804.8, 2132.4, 525.8, 419.2),
    "poisson": (440.8, 1024.1, 803.1, 679.8, 2291.1, 392.4, 299),
    "combined": (351, 1239.5, 845.8, 771.4, 2245.3, 458.7, 250.9),
}
TABLE_6_4: Printed = {
    "gamma": (549, 843.9, 646, 533.2, 2423.9, 322.9, 354.4),
    "exponential": (699.2, 794.7, 569.9, 460.5, 2523.2, 278.9, 428.3),
    "poisson": (440.9, 1024, 802.9, 679.7, 2291.4, 392.2, 298.9),
    "combined": (441.7, 1106.6, 713.4, 634.7, 2397, 326.8, 272.1),
}
THESIS_DEVICES = ("1", "3", "5", "7")  # those of nasa-igbt, in its order
TIME_UNITS_PER_RECORD = 100
HELD_OUT_EVERY = 10

Rmses = dict[str, Floats]  # by law, for each device


def reproduce() -> list[Table]:
    fleet = rulbench.dataset("xie-igbt")
    means, medians = rmses(fleet, "in-sample", every=1)
    held_means, held_medians = rmses(fleet, "lodo", every=HELD_OUT_EVERY)
    of_means = Table(
        "Table 6-3: RMSE of the mean RUL, in time units",
        [*_rmse_figures(TABLE_6_3, means, held_means), _mean_life_guess(fleet)],
        "phase-mc:paper=true, on steps rebuilt from Table 4-2. "
        "The thesis scores the seven devices that it fits, at every time "
        "unit, with 100 fresh draws each time as in its appendix; its figures include that "
        "sampling noise. Held out, each device is predicted from the other six, and to save time "
        f"only every {HELD_OUT_EVERY} time units. " + _gaps(TABLE_6_3, means),
    )
    of_medians = Table(
        "Table 6-4: RMSE of the median RUL, in time units",
        _rmse_figures(TABLE_6_4, medians, held_medians),
        "The same runs. " + _gaps(TABLE_6_4, medians),
    )
    return [gamma_parameters(fleet), of_means, of_medians, phase_changes(fleet)]


def gamma_parameters(fleet: rulbench.Fleet) -> Table:
    laws = _fitted(fleet).laws
    figures = [
        Figure(f"Phase {phase}, {name}", paper, float(getattr(law, name)))
        for name, row in TABLE_4_7.items()
        for phase, (paper, law) in enumerate(zip(row, laws, strict=True), 1)
    ]
    shape, scale = (getattr(laws[1], name) for name in TABLE_4_7)
    return Table(
        "Table 4-7: the gamma law of each phase",
        figures,
        "Maximum likelihood on all seven devices, with 1e-5 for a skipped phase. The printed scale "
        "of phase 2 is ten times too small: shape times scale must be the mean duration, which is "
        f"{shape * scale:.0f} here and in the thesis's Table 4-8.",
    )


def rmses(fleet: rulbench.Fleet, protocol: str, every: int) -> tuple[Rmses, Rmses]:
    """Of the mean RUL, and of the median."""
    means, medians = {}, {}
    for law in TABLE_6_3:
        predictor = PhaseMonteCarlo(paper=True, law=law, draws=100)
        tracks = fresh_result(predictor, fleet, protocol=protocol, every=every).tracks()
        means[law] = _root_mean_squares(track.mean - track.true_rul for track in tracks)
        medians[law] = _root_mean_squares(track.error for track in tracks)
    return means, medians


def phase_changes(thesis: rulbench.Fleet) -> Table:
    title = "Table 4-2: the record of nasa-igbt at which each phase ends"
    try:
        measured = rulbench.dataset("nasa-igbt")
    except rulbench.InputError as error:
        logging.getLogger("rulbench").warning("Table 4-2 is left out. %s", error)
        return Table(title, [], f"Left out, because nasa-igbt could not be loaded. {error}")
    printed, of_all = _fitted(thesis), _fitted(measured)
    by_id = {device.id: device for device in thesis.devices}
    figures, gaps = [], []
    for device, thesis_id in zip(measured.devices, THESIS_DEVICES, strict=True):
        others = measured.with_devices(d for d in measured.devices if d is not device)
        paper = _phase_ends(printed, by_id[thesis_id]) / TIME_UNITS_PER_RECORD
        ours, held_out = _phase_ends(of_all, device), _phase_ends(_fitted(others), device)
        gaps.append(np.abs([ours - paper, held_out - paper]).max(axis=1))
        figures += [
            Figure(f"Device {device.id} (thesis {thesis_id}), phase {phase}", *map(float, ends))
            for phase, ends in enumerate(zip(paper, ours, held_out, strict=True), 1)
        ]
    worst, worst_held_out = np.max(gaps, axis=0)
    return Table(
        title,
        figures,
        "We take nasa-igbt to be four of the thesis's devices, as summarised by Khoury et al., "
        f"at {TIME_UNITS_PER_RECORD} time units a record. The default phase-mc finds "
        f"{len(of_all.bands)} levels. "
        f"The largest difference is {worst:.2f} records, and {worst_held_out:.2f} with the "
        "levels found on the other devices.",
    )


def _fitted(fleet: rulbench.Fleet) -> PhaseMonteCarlo:
    predictor = PhaseMonteCarlo()
    predictor.fit(fleet)
    return predictor


def _phase_ends(predictor: PhaseMonteCarlo, device: rulbench.Device) -> Floats:
    return np.append(predictor.starts(device)[1:], device.last_seen)


def _root_mean_squares(errors: Iterable[Floats]) -> Floats:
    return np.sqrt([np.mean(error**2) for error in errors])


def _rmse_figures(paper: Printed, ours: Rmses, held: Rmses) -> list[Figure]:
    figures = []
    for law, printed in paper.items():
        rows = np.column_stack([printed, ours[law], held[law]])
        figures += [Figure(f"{law}, device {n}", *row) for n, row in enumerate(rows.tolist(), 1)]
        figures.append(Figure(f"{law}, mean of the devices", *rows.mean(axis=0).tolist()))
    return figures


def _mean_life_guess(fleet: rulbench.Fleet) -> Figure:
    errors = []
    for device in fleet.devices:
        guess = np.mean([other.last_seen for other in fleet.devices if other is not device])
        time = device.time[:-1]
        errors.append(np.maximum(guess - time, 0) - (device.last_seen - time))
    return Figure("No sensor: the others' mean life", None, None, _root_mean_squares(errors).mean())


def _gaps(paper: Printed, ours: Rmses) -> str:
    worst = [f"{law} {100 * np.abs(ours[law] / paper[law] - 1).max():.1f} %" for law in paper]
    return (
        f"The largest difference on any device: {', '.join(worst)}. The thesis gives no formula "
        "for joining the two laws of the combined model; we average a draw of each."
    )
