import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rulbench
from rulbench import Prediction


def track(predictions, life=10.0, time=None, baseline=None):
    predictions = [p if isinstance(p, Prediction) else Prediction.point(p) for p in predictions]
    time = np.arange(len(predictions), dtype=float) if time is None else np.array(time, float)
    quantiles = np.array([p.quantiles for p in predictions])
    return rulbench.Track(
        device="1",
        end_of_life=life,
        record=np.arange(len(time)),
        time=time,
        true_rul=life - time,
        estimate=quantiles[:, 49],
        mean=quantiles.mean(axis=1),
        quantiles=quantiles,
        baseline=quantiles if baseline is None else np.full_like(quantiles, baseline),
        abstained=np.zeros(len(time), bool),
    )


def score(name, *tracks):
    metric = rulbench.create("metric", name)
    return metric.combine([metric.score(each) for each in tracks], tracks)


@given(st.floats(0, 1e6), st.floats(1, 1e6))
def test_crps_of_a_point_is_its_absolute_error(guess, life):
    assert score("crps", track([guess], life)) == pytest.approx(abs(guess - life))


@given(st.floats(-4, 4), st.floats(0.1, 50))
def test_crps_of_a_normal_matches_its_closed_form(z, sd):
    exact = sd * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    # Averaging 99 percentiles rather than integrating adds about one part in a hundred.
    measured = score("crps", track([Prediction.normal(500 - z * sd, sd)], 500))
    assert measured == pytest.approx(exact, rel=0.015)


@given(st.floats(0.01, 0.99))
def test_crps_of_a_uniform_matches_its_closed_form(truth):
    measured = score("crps", track([Prediction.from_quantiles([0, 1], [0, 1])], truth))
    assert measured == pytest.approx(truth**2 - truth + 1 / 3, rel=0.015)


def test_pooled_metrics_weight_predictions_and_the_others_devices():
    short, long = track([14]), track([10, 9, 8])
    assert (score("mae", short, long), score("crps", short, long)) == pytest.approx((1, 1))
    assert score("rmse", short, long) == 2


def test_skill_is_a_ratio_of_sums_not_a_mean_of_ratios():
    assert score("skill", track([11], baseline=12), track([11], baseline=18)) == pytest.approx(0.8)


def test_coverage_counts_the_truths_in_the_band():
    bands = [Prediction.normal(10 + z, 1) for z in (0, 1.28 - 1, -1.29 - 2, 1.29 - 3)]
    assert score("coverage", track(bands)) == 0.5


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [(1, 99, 0.8), (1, 19, 0.5), (81, 99, 0.5), (30, 60, 1), (1, 9, 0), (86, 99, 1 / 3)],
)
def test_a_truth_that_equals_several_percentiles_is_spread_over_their_levels(first, last, expected):
    percentiles = np.arange(1, 100)
    values = 10 + (percentiles - percentiles.clip(first, last)) / 100
    prediction = Prediction.from_quantiles(Prediction.LEVELS, values)
    assert score("coverage", track([prediction])) == pytest.approx(expected)


@given(st.lists(st.integers(1, 40), min_size=1, max_size=6))
def test_a_true_law_on_a_coarse_schedule_covers_80_percent(counts):
    lives = np.repeat(250.0 * np.arange(1, len(counts) + 1), counts)
    values = np.quantile(lives, Prediction.LEVELS, method="inverted_cdf")
    law = Prediction.from_quantiles(Prediction.LEVELS, values)
    covered = score("coverage", *(track([law], life) for life in lives))
    assert covered == pytest.approx(0.8, abs=0.02)


# True RULs 10, 8, 5, 2; errors +5, −2, +0.5, −0.5.
WORKED = track([15, 6, 5.5, 1.5], time=[0, 2, 5, 8])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("mae", 2),
        ("rmse", (29.5 / 4) ** 0.5),
        ("bias", 0.75),
        ("mape", (50 + 25 + 10 + 25) / 4),
        ("mape:first=2", 17.5),
        ("ra", 0.725),
        ("alpha-lambda", 0.75),
        ("alpha-lambda:alpha=0.2", 0.25),
        ("horizon", 0.5),
        ("horizon:alpha=0.01", 0),
        ("horizon:alpha=0.5", 1),
        # Rectangles of area 10, 6, 1.5 and 1, centred at times 1, 3.5, 6.5 and 9.
        ("convergence", np.hypot(49.75 / 18.5, (25 + 6 + 0.375 + 0.25) / 18.5)),
        ("phm08", np.mean(np.exp([5 / 10, 2 / 13, 0.5 / 10, 0.5 / 13])) - 1),
    ],
)
def test_a_case_worked_on_paper(name, expected):
    assert score(name, WORKED) == pytest.approx(expected)
