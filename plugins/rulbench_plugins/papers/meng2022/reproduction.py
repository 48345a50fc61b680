"""Tables 1 and 2 of Meng, Chen and Zhou (2022), on other fleets, as its own data are not public."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import rulbench
from rulbench_plugins.numerics.state_space import Measurements
from rulbench_plugins.papers.meng2022 import VerhulstPf, grey
from rulbench_plugins.papers.meng2022.additions import verhulst_usual
from rulbench_plugins.papers.tables import Figure, Table, fresh_result

PAPER_HOURS = 20
PAPER_SLOW_HOURS = 17.5
WINDOWS = ((1, 5), (5, 10), (10, 17.5))  # the paper's hours: fitted up to, forecast up to
GREY_MODELS = {
    "GM(1,1)": (grey.gm11, (18.5, 14.3, 12.7)),
    "GM(2,1)": (grey.gm21, (17.6, 13.8, 11.4)),
    "Verhulst": (grey.verhulst, (8.1, 5.1, 3.2)),
    "Verhulst, usual form": (verhulst_usual, (None, None, None)),
}


class Variant(NamedTuple):
    curve: str
    segmented: bool
    rmse: float  # the paper's, in hours
    accuracy: float


FILTERS = {
    "PF_G'": Variant("double-gaussian", False, 1.58, 92.1),
    "PF_E'": Variant("double-exponential", False, 1.71, 91.4),
    "PF_G": Variant("double-gaussian", True, 0.08, 96.8),
    "PF_E": Variant("double-exponential", True, 0.19, 92.4),
}
# The paper's errors are relative to the voltage; igbt-modules records its growth in percent.
VOLTAGE: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "sim-two-stage": lambda volts: volts,
    "igbt-modules": lambda percent: 100 + percent,
}


def reproduce() -> list[Table]:
    return [table(name) for name in VOLTAGE for table in (grey_table, filter_table)]


def grey_table(dataset: str) -> Table:
    fleet = rulbench.dataset(dataset)
    predictor = VerhulstPf(paper=True)
    predictor.fit(fleet)
    stages = [_slow_stage(predictor, device, VOLTAGE[dataset]) for device in fleet.devices]
    figures, means = [], {}
    for label, (model, published) in GREY_MODELS.items():
        errors = [_grey_error(model, stages, window) for window in WINDOWS]
        means[label] = float(np.nanmean(errors))
        figures += [
            Figure(f"{label}, from {start} h", paper, None if np.isnan(error) else error)
            for (start, _), paper, error in zip(WINDOWS, published, errors, strict=True)
        ]
    verhulst = min(means["Verhulst"], means["Verhulst, usual form"])
    holds = verhulst < means["GM(2,1)"] < means["GM(1,1)"]
    note = (
        f"Not the paper's data. The slow stage of each device of {dataset} counts as the paper's "
        "17.5 hours. A model is fitted to the first 1, 5 or 10 of them, and forecasts the voltage "
        "up to the next mark; the figure is the median over devices, and is missing where a start "
        f"has under {grey.MIN_POINTS} records. A grey model learns from no other device, so "
        "there is nothing to hold out. With the better form of Verhulst, the paper's order "
        f"(Verhulst, GM(2,1), GM(1,1)) {_verdict(holds)}; ours, best first: "
        f"{'; '.join(sorted(means, key=means.__getitem__))}. By equations 1 to 11 the running "
        "sum is logistic, so the forecast voltage is a bell and soon falls. The paper's forecasts "
        "do not, so our reading is probably not the authors'. The paper does not say which points "
        "it samples; we take ten means. "
        "GM(2,1) diverges where the noise is large and the trend small."
    )
    return Table(f"Table 1 on {dataset}: mean relative error of the forecast, %", figures, note)


def filter_table(dataset: str) -> Table:
    fleet = rulbench.dataset(dataset)
    alone = [fleet.with_devices([device]) for device in fleet.devices]
    own = _scores(lambda p: [t for one in alone for t in _tracks(p, one, protocol="in-sample")])
    whole = _scores(lambda p: _tracks(p, fleet, protocol="in-sample"))
    held_out = _scores(lambda p: _tracks(p, fleet))
    figures = []
    for label, variant in FILTERS.items():
        figures.append(Figure(f"{label} RMSE", variant.rmse, own[label].rmse, held_out[label].rmse))
    for label, variant in FILTERS.items():
        ours = own[label].accuracy, held_out[label].accuracy
        figures.append(Figure(f"{label} accuracy, %", variant.accuracy, *ours))
    for label in ("PF_G'", "PF_E'"):
        ours = own[label].fast_rmse, held_out[label].fast_rmse
        figures.append(Figure(f"{label} RMSE, fast stage only", None, *ours))
    for label in FILTERS:
        ours = whole[label].accuracy, held_out[label].accuracy
        figures.append(Figure(f"{label} accuracy, whole fleet", None, *ours))
    note = (
        "verhulst-pf:paper=true, on data that are not the paper's, so only the orders can be "
        "compared with it. Each life counts as the paper's 20 hours, and figures are means over "
        "devices. G is the double Gaussian and E the double exponential; a prime marks one filter "
        "over the whole life. The paper's accuracies equal 1 − RMSE / 20 h for the primed filters "
        "and 1 − RMSE / 2.5 h for the others, so we score the primed ones over the whole life and "
        "the others over the fast stage. The paper reports one device, and fits the curve to it. "
        "So 'its way' trains on the tested device alone. Ours learns more than the curve from it: "
        "the length of the stage, the noise, the baseline that fills in for a missing answer, and "
        "the warning line, which also decides the records that are scored. "
        "'Held out' learns all of these from the other devices. In the rows "
        "'whole fleet' one thing differs between the columns: whether the tested device is among "
        f"the training devices. Its way, {_orders(own)} Held out, {_orders(held_out)}"
    )
    return Table(f"Table 2 on {dataset}: error of RUL, in hours of a 20-hour life", figures, note)


class Score(NamedTuple):
    rmse: float
    accuracy: float
    fast_rmse: float


def _scores(tracks_of: Callable[[VerhulstPf], list[rulbench.Track]]) -> dict[str, Score]:
    tracks = {
        label: tracks_of(VerhulstPf(paper=True, curve=variant.curve, segmented=variant.segmented))
        for label, variant in FILTERS.items()
    }
    fast_stages = [track.states["stage"] == 2 for track in tracks["PF_G"]]
    scores = {}
    for label, variant in FILTERS.items():
        rows = []
        for track, fast in zip(tracks[label], fast_stages, strict=True):
            if fast.any():
                scored = fast if variant.segmented else np.ones_like(fast)
                rmse, fast_rmse = (np.sqrt(np.mean(track.error[k] ** 2)) for k in (scored, fast))
                accuracy = 100 * (1 - rmse / track.true_rul[scored][0])
                hours = PAPER_HOURS / (track.time[0] + track.true_rul[0])
                rows.append((rmse * hours, accuracy, fast_rmse * hours))
        scores[label] = Score(*np.mean(rows, axis=0).tolist())
    return scores


def _orders(scores: dict[str, Score]) -> str:
    rmse = {label: score.rmse for label, score in scores.items()}
    holds = rmse["PF_G"] < rmse["PF_E"] < rmse["PF_G'"] < rmse["PF_E'"]
    helped = [c for c in "GE" if scores[f"PF_{c}"].fast_rmse < scores[f"PF_{c}'"].fast_rmse]
    return (
        f"the paper's order (PF_G, PF_E, PF_G', PF_E') {_verdict(holds)} (ours: "
        f"{', '.join(sorted(rmse, key=rmse.__getitem__))}); on the fast stage alone, segmenting "
        f"helps {' and '.join(helped) or 'neither curve'}."
    )


def _verdict(holds: bool) -> str:
    return "holds" if holds else "does not hold"


def _tracks(predictor: VerhulstPf, fleet: rulbench.Fleet, **options: Any) -> list[rulbench.Track]:
    return fresh_result(predictor, fleet, **options).tracks()


def _slow_stage(
    predictor: VerhulstPf, device: rulbench.Device, voltage: Callable[[np.ndarray], np.ndarray]
) -> Measurements:
    """The smoothed voltage over its first value, less 1, against the paper's hours."""
    readings = predictor.readings(device.history())
    age, wear, records = readings.part(slice(predictor.fast_from(readings)))
    volts = voltage(predictor.units.new + predictor.units.span * wear)
    return Measurements(age / age[-1] * PAPER_SLOW_HOURS, volts / volts[0] - 1, records)


def _grey_error(
    model: grey.GreyModel, stages: list[Measurements], window: tuple[float, float]
) -> float:
    errors = []
    for stage in stages:
        start, end = np.searchsorted(stage.age, window, side="right")
        future = stage.part(slice(start, end))
        predicted = grey.forecast(model, stage.part(slice(start)), future.age)
        if predicted is not None and predicted.size:
            errors.append(100 * grey.relative_error(1 + predicted, 1 + future.wear))
    return float(np.median(errors)) if errors else np.nan
