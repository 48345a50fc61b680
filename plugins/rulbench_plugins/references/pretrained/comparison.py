"""The network's input: a device at one record, set beside each training device.

Each training device is met at three places: at the same age, at the same progress towards failure,
and where its curve had the most similar shape. Each place gives differences, and estimates of the
RUL. Three ridge regressions across the devices give more estimates. All estimates are `log_time`s,
less a `base` that uses no sensor.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.pretrained import summaries as s
from rulbench_plugins.references.pretrained.context import Context, Singles

MOST_NEIGHBOURS = 20  # of a larger fleet, the network sees the nearest; the regressions see all

_HEALTH = s.PROGRESS  # the columns before this one are compared
_PLACE_OF_ESTIMATE = np.array([0, 1, 2, 1, 2, 1, 2])
_PLACE_OF_REGRESSION = np.array([0, 0, 2])
_RIDGES = np.array([2.0, 8.0, 4.0])[:, None, None, None]
_LEAST_SPREAD = 0.002
# The places and the columns of the differences that a token shows.
_AT_AGE = [0, 1, 3, 4, 5, 6, 7, 9, 10, 11, s.FIRST, s.CHANGE, s.LATEST, s.NOISE]
_ELSEWHERE = [0, 3, 5, 6, 7, 10, s.FIRST, s.NOISE, s.LOG_AGE]
_SHOWN = np.array([(p, c) for p, cs in enumerate([_AT_AGE, _ELSEWHERE, _ELSEWHERE]) for c in cs]).T
_UNSCALED = np.array([(p, c) for p in range(3) for c in (0, s.CHANGE)]).T


class Questions(NamedTuple):
    """A row for each question."""

    summaries: Floats
    log_pace: Floats
    pace_uncertainty: Floats
    distances: Floats  # questions × training devices, between their conditions
    records: Floats  # seen so far
    spacing: Floats  # of the last two records


class Inputs(NamedTuple):
    query: Singles  # questions × features
    tokens: Singles  # questions × neighbours × features
    own_estimates: Singles  # questions × estimates
    estimates: Singles  # questions × neighbours × estimates
    base: Singles  # questions


class _Comparison(NamedTuple):
    """The axes are places (or estimates), questions and training devices, then any columns."""

    reached: Singles  # 1 where the device got that far
    differences: Singles
    scores: Singles  # the differences, in standard deviations across the devices
    distances: Singles  # the mean square of the scores
    estimates: Singles


class _Fits(NamedTuple):
    """Of three regressions: on health at the same age, with signals too, and at the same shape."""

    estimates: Floats
    residuals: Floats  # of each device, when it is left out
    errors: Floats  # their root mean square
    leverages: Floats  # of the question


def compare(context: Context, questions: Questions) -> Inputs:
    own = questions.summaries.astype(np.float32)
    met, reached = context.meetings(own)
    differences = met - own[:, None]
    differences[0, ..., s.LOG_AGE] = differences[..., s.PROGRESS : s.SIGNALS] = 0
    estimates, base = _estimates(context, own, met, differences)
    valid = reached * context.evidence
    means, spreads = _moments(differences, valid)
    scores = np.minimum(np.maximum(differences / spreads[:, :, None], -8), 8)
    distances = np.vecdot(scores[..., :_HEALTH], scores[..., :_HEALTH]) / _HEALTH
    compared = _Comparison(reached, differences, scores, distances, estimates)
    fits = _regressions(compared, valid / (1 + (distances + questions.distances**2) / 6))
    centres, widths = (x[..., 0] for x in _moments(estimates[..., None], valid[_PLACE_OF_ESTIMATE]))
    widths += 0.01

    own_estimates = np.concatenate([[0 * base], fits.estimates, own[:, s.ARRIVALS].T - base])
    facts = [
        base / 2,
        (base - own[:, s.LOG_AGE]) / 2,
        np.log(np.minimum(questions.records, 200)) / 2 - 1,
        questions.records == 1,
    ]
    to_squash: list[Any] = [
        (own_estimates[1:] - centres[[0, 0, 4, 3, 3, 3, 3]]) / 0.15,
        (means[0] / spreads[0]).T[_AT_AGE],
        [10 * questions.spacing, questions.log_pace, 5 * questions.pace_uncertainty],
        [questions.distances.min(axis=1)],
    ]
    positive: list[Any] = [
        widths,
        fits.errors,
        fits.errors / widths[_PLACE_OF_REGRESSION],
        1 + fits.leverages,
    ]
    positive += [(1 + valid.sum(axis=-1)) / 7, 20 * spreads[0].T[[0, 6, s.FIRST, s.CHANGE]]]
    query: list[Any] = [
        own[:, : s.ARRIVALS.start].T,
        own[:, s.FIRST : s.AGE].T,
        own_estimates[1:] / 2,
        centres / 2,
        facts,
        np.arcsinh(np.concatenate(to_squash)) / 1.5,
        np.log(np.concatenate(positive)) / 2 + 0.3,
        context.fleet_facts[:, None].repeat(len(own), axis=1),
    ]
    standardised = (estimates - centres[..., None]) / widths[..., None]
    tokens, estimates = _tokens(context, questions, compared, standardised, fits)
    return Inputs(
        np.concatenate(query, dtype=np.float32).T,
        tokens,
        own_estimates.T.astype(np.float32),
        estimates,
        base,
    )


def _estimates(
    context: Context, own: Singles, met: Singles, differences: Singles
) -> tuple[Singles, Singles]:
    """Each device's RUL where it was met: as it was, by the ratio of ages, by that of slopes."""
    age = np.maximum(own[:, s.AGE, None], 0)
    met_age = np.maximum(met[..., s.AGE], 0)
    met_age[0] = age
    left = np.maximum(context.lives - met_age, 0)
    by_age = left[1:] * (age + 0.01) / (met_age[1:] + 0.01)
    by_slope = left[1:] * np.exp(-differences[[1, 2], ..., [10, 9]].clip(-2, 2))
    estimates = s.log_time(np.concatenate([left, by_age, by_slope]), age)
    # Once the fleet has been outlived, the time still to come is a small share of the age.
    outlived = s.log_time(age * (0.03 + 0.3 * min(context.life_spread, 1)), age)[:, 0]
    alive = (left[0] > 0).astype(np.float32)
    base = (np.vecdot(estimates[0], alive) + 0.3 * outlived) / (alive.sum(axis=1) + 0.3)
    return estimates - base[:, None], base


def _tokens(
    context: Context,
    questions: Questions,
    compared: _Comparison,
    standardised: Singles,
    fits: _Fits,
) -> tuple[Singles, Singles]:
    """A token for each of the nearest training devices, and their estimates."""
    reached, differences, scores, distances, estimates = compared
    signals = scores[0, ..., s.SIGNALS :]
    signal_distances = np.vecdot(signals, signals) / max(signals.shape[-1], 1)
    conditions = questions.distances
    to_squash: list[Any] = [
        standardised,
        distances,
        fits.residuals / fits.errors[..., None],
        scores[_SHOWN[0], ..., _SHOWN[1]],
        10 * differences[_UNSCALED[0], ..., _UNSCALED[1]],
        [signal_distances, conditions, context.paces.log_lives - questions.log_pace[:, None]],
        [(np.log(context.lives) - questions.summaries[:, s.LOG_AGE, None]) / 2],
    ]
    plain: list[Any] = [
        estimates / 2,
        reached,
        differences[1:, ..., s.LOG_AGE] / 2,
        [(conditions < 1e-6) * bool(context.paces.terms)],
        context.device_facts[:, None].repeat(len(conditions), axis=1),
    ]
    tokens = np.concatenate(plain + to_squash, dtype=np.float32).transpose(1, 2, 0)
    if len(context.lives) > MOST_NEIGHBOURS:
        apart = np.where(reached[0], distances[0], 4) + distances[2] / 2 + signal_distances / 3
        nearest = np.argsort(apart + conditions**2, axis=1, kind="stable")[:, :MOST_NEIGHBOURS]
        tokens = tokens[np.arange(len(nearest))[:, None], nearest]
    squashed = tokens[..., sum(map(len, plain)) :]
    np.arcsinh(squashed, out=squashed)
    return tokens, 2 * tokens[..., : len(estimates)]


def _moments(values: Singles, weights: Singles) -> tuple[Singles, Singles]:
    """The mean and the standard deviation over devices. With no weight at all, all count alike."""
    weights = weights + 1e-4
    weights = (weights / weights.sum(axis=-1, keepdims=True))[..., None, :]
    means = weights @ values
    apart = values - means
    return means[..., 0, :], np.sqrt(weights @ (apart * apart))[..., 0, :] + _LEAST_SPREAD


def _regressions(compared: _Comparison, weights: Floats) -> _Fits:
    """The inputs are differences from the question, so each intercept is its estimate."""
    inputs, intercept = compared.scores[_PLACE_OF_REGRESSION], s.PROGRESS
    inputs[..., intercept] = 1
    inputs[0, ..., s.SIGNALS :] = 0
    inputs[2, ..., s.LOG_AGE] *= 4  # the pace matters most, so it is shrunk least
    targets = compared.estimates[_PLACE_OF_REGRESSION, ..., None]
    weights = weights[_PLACE_OF_REGRESSION].astype(np.float32)
    penalty = _RIDGES * np.eye(inputs.shape[-1])
    penalty[..., intercept, intercept] = 0.01
    weighted = inputs * weights[..., None]
    covariance = np.linalg.inv(inputs.mT @ weighted + penalty).astype(np.float32)
    coefficients = covariance @ (weighted.mT @ targets)
    kept = np.maximum(1 - np.vecdot(inputs @ covariance, weighted), 1e-3)
    residuals = (targets - inputs @ coefficients)[..., 0] / kept * (weights > 0)
    errors = np.sqrt((np.vecdot(weights, residuals**2) + 1e-4) / (weights.sum(axis=2) + 1e-3))
    estimates = np.minimum(np.maximum(coefficients[..., intercept, 0], -8), 8)
    return _Fits(
        estimates, residuals, errors + 0.005, np.abs(covariance[..., intercept, intercept])
    )
