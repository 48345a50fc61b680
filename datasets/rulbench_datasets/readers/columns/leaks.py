"""Target leakage: columns that hold RUL or the share of life used, under any name.

A sensor is noisy, and ends at a different value on each device. A column computed from the end of
life is monotonic, and ends at the same value on all. A sensor with no noise may do that too, but it
is not a function of the time left, and it does not run in a straight line to 0, 1 or 100.
"""

import numpy as np

from rulbench_datasets.readers.tables.table import Floats, Indices

Curve = tuple[Floats, Floats]  # one device's ages and values

_ALL_USED = (1, 100, 1000)
_CLASSES = 5  # a column with no more values than this is a label


class LeakTest:
    """Rows in order of device and age. `lives` has each device's end of life, or NaN."""

    def __init__(self, devices: Indices, ages: Floats, lives: Floats | None = None) -> None:
        self._starts = np.flatnonzero(np.diff(devices)) + 1
        self._ages = np.split(ages, self._starts)
        self._lives = np.full(len(self._ages), np.nan) if lives is None else lives

    def reveals_end_of_life(self, values: Floats) -> bool:
        """The column may count to the end of life, or to the last record, failed or not."""
        whole = self._curves(values)
        failed = [(c, life) for c, life in zip(whole, self._lives, strict=True) if life > 0]
        views = (
            [(t[t <= life], v[t <= life]) for (t, v), life in failed],
            [curve for curve, _ in failed],
            whole,
        )
        return any(_reveals_end([c for c in view if len(c[0]) > 1]) for view in views)

    def counts_down(self, values: Floats) -> bool:
        """Plainly RUL or a share of life, as opposed to a health indicator with no noise."""
        curves = [curve for curve in self._curves(values) if len(curve[0]) > 1]
        if not curves or not _is_monotonic(curves):
            return bool(curves) and _is_noisy_target(curves)
        through_zero = all(v[0] > 0 >= v[-1] for _, v in curves)
        return _ends_at_zero_or_full(curves) or (through_zero and all(map(_is_straight, curves)))

    def resembles_life_fraction(self, values: Floats) -> bool:
        """The share of life with a little noise, or a very good sensor. Only the user knows."""
        curves = [curve for curve in self._curves(values) if len(curve[0]) > 1]
        return bool(curves) and _follows_life_fraction(curves, noise=0.005)

    def _curves(self, values: Floats) -> list[Curve]:
        pairs = zip(self._ages, np.split(values, self._starts), strict=True)
        return [(t[~np.isnan(v)], v[~np.isnan(v)]) for t, v in pairs]


def is_rescaled(health: Floats, values: Floats) -> bool:
    """The health in other units, and far from the zero that RUL and shares of life touch.

    Where the health is a straight line with no noise, this would pass for a share of life.
    """
    health, values = health[~np.isnan(values)], values[~np.isnan(values)]
    return bool(np.abs(values).min() > 0.25 * np.ptp(values)) and _fit(health, values)[0] < 1e-4


def is_life(constants: Floats, lives: Floats) -> bool:
    """Is a value for each device its life, in some unit?"""
    constants, lives = constants[lives > 0], lives[lives > 0]
    if len(np.unique(lives)) < 3:
        return len(lives) > 1 and np.allclose(constants, lives)
    ratios = constants / lives
    return bool(np.ptp(ratios) < 0.05 * np.ptp(lives) / lives.mean() * abs(ratios.mean()))


def _reveals_end(curves: list[Curve]) -> bool:
    if not curves or not _is_monotonic(curves):
        return bool(curves) and _is_noisy_target(curves)
    ages, values = _pooled(curves)
    is_label = len(np.unique(values)) <= _CLASSES and not all(map(_is_straight, curves))
    if _ends_at_zero_or_full(curves) and not is_label:
        return True
    values = values if any(v[-1] > v[0] for _, v in curves) else -values
    if _rises_with(ages, values):  # a second time column, or a stress that all share, adds nothing
        return False
    same_end = np.ptp([v[-1] for _, v in curves]) <= 1e-6 * np.ptp(values)
    if all(map(_is_straight, curves)):
        return bool(same_end) or _extrapolate_to_end(curves)
    if not same_end:
        return _is_noisy_target(curves)
    measures = [[t - t[-1] for t, _ in curves], [np.arange(-len(t), 0.0) for t, _ in curves]]
    if is_label:
        measures += [[t / t[-1] for t, _ in curves], [(t - t[0]) / np.ptp(t) for t, _ in curves]]
    for measure in measures:
        # The life behind a label may have ended up to a step after the last record.
        step = np.median([own[-1] - own[-2] for own in measure]) if is_label else 0
        if _rises_with(np.concatenate(measure), values, slack=float(step)):
            return True
    return _is_noisy_target(curves)


def _extrapolate_to_end(lines: list[Curve]) -> bool:
    """Where lives end between or after the records, the lines stop short of 0, 1 or 100."""
    starts, ends = (np.array([v[i] for _, v in lines]) for i in (0, -1))
    spans = np.array([t[-1] - t[0] for t, _ in lines])
    slopes = (ends - starts) / spans
    if np.ptp(slopes) <= 0.02 * np.abs(slopes).max():
        return bool(np.median(np.abs(ends) - 0.75 * np.abs(starts)) < 0)
    step = max(np.abs(np.diff(v)).max() for _, v in lines)
    travel = np.mean(np.abs(ends - starts))
    converging = 3 * np.std(ends) / travel < np.std(spans) / np.mean(spans)
    return bool(np.ptp(ends) <= step or converging) and _spans_life_fraction(
        starts.mean(), ends.mean(), 0.25
    )


def _is_noisy_target(curves: list[Curve]) -> bool:
    """In step with the end of life, to a degree that no sensor is and that age does not explain."""
    if _follows_life_fraction(curves, noise=0.0002):
        return True
    ages, values = _pooled(curves)
    left = np.concatenate([t[-1] - t for t, _ in curves])
    by_left, _, at_the_end = _fit(left, values)
    by_age, by_share = _fit(ages, values)[0], _fit(_life_fractions(curves), values)[0]
    # More noise is allowed where the column runs out just when the life does.
    if abs(at_the_end) < 0.05 * np.ptp(values) and by_left < min(0.1, by_share / 2, by_age / 2):
        return True
    return by_left < min(0.002, 0.02 * by_age)


def _follows_life_fraction(curves: list[Curve], noise: float) -> bool:
    ages, values = _pooled(curves)
    by_share, travel, start = _fit(_life_fractions(curves), values)
    is_close = by_share < noise and by_share < _fit(ages, values)[0] / 10
    return is_close and _spans_life_fraction(start, start + travel, 0.02)


def _fit(measure: Floats, values: Floats) -> tuple[float, float, float]:
    """The share of variance that a straight line leaves unexplained, its slope and its start."""
    if len(values) < 20 or not np.ptp(values) or not np.ptp(measure):
        return 1, 0, 0
    (spread, together), (_, variance) = np.cov(measure, values).tolist()
    slope = together / spread
    return 1 - slope * together / variance, slope, float(values.mean() - slope * measure.mean())


def _life_fractions(curves: list[Curve]) -> Floats:
    return np.concatenate([t / (t[-1] or 1) for t, _ in curves])


def _spans_life_fraction(start: float, end: float, slack: float) -> bool:
    """From all to nothing, or from nothing to all used."""
    if abs(end) <= slack * abs(start):
        return True
    return abs(start) <= slack * end and any(abs(end / all - 1) <= slack for all in _ALL_USED)


def _pooled(curves: list[Curve]) -> Curve:
    return np.concatenate([t for t, _ in curves]), np.concatenate([v for _, v in curves])


def _is_monotonic(curves: list[Curve]) -> bool:
    rose = fell = False
    for _, values in curves:
        steps = np.diff(values)
        rose, fell = rose or steps.max() > 0, fell or steps.min() < 0
        if rose and fell:
            return False
    return bool(rose or fell)


def _ends_at_zero_or_full(curves: list[Curve]) -> bool:
    """Everywhere at none left, or everywhere at all used."""
    ends = np.array([v[-1] for _, v in curves])
    rising = any(v[-1] > v[0] for _, v in curves)
    from_nothing = all(0 <= v[0] <= v[-1] / 2 for _, v in curves)
    targets = (0, *_ALL_USED) if rising and from_nothing else (0,)
    return any(np.allclose(ends, target, rtol=1e-9, atol=1e-12) for target in targets)


def _rises_with(measure: Floats, values: Floats, slack: float = 0) -> bool:
    """Is no value lower than one that lies `slack` or more before it, on whichever device?"""
    order = np.argsort(measure, kind="stable")
    measure, values = measure[order], values[order]
    before = np.searchsorted(measure, measure - slack * (1 + 1e-9), "right") - 1
    highest = np.maximum.accumulate(values)[before]
    return bool((highest <= values + 1e-9 * np.ptp(values))[before >= 0].all())


def _is_straight(curve: Curve) -> bool:
    """Give or take rounding."""
    ages, values = curve
    line = np.interp(ages, ages[[0, -1]], values[[0, -1]])
    span = np.ptp(values)
    digit = next((d for d in (1, 0.1, 0.01, 0.001) if _is_rounded(values, d)), 0)
    is_fine = span > 10 * digit or (len(ages) > 10 and span > _CLASSES * digit)
    return bool(np.abs(values - line).max() <= max(0.005 * span, digit if is_fine else 0))


def _is_rounded(values: Floats, digit: float) -> bool:
    return bool(np.abs(values / digit - np.round(values / digit)).max() < 1e-6)
