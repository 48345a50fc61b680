import itertools

import numpy as np
import pytest

import rulbench
from fleets import result_of, wearing
from rulbench_plugins.papers.alghassi2016 import fusion
from rulbench_plugins.papers.alghassi2016 import reproduction as alghassi2016
from rulbench_plugins.papers.alghassi2016.network import Network, delay_lines


def fitted(fleet, **parameters):
    predictor = rulbench.predictor("tdnn-fusion", **parameters)
    predictor.fit(fleet)
    return predictor


def ramps(lives):
    return rulbench.Fleet(
        [rulbench.Device(n, range(n + 1), np.arange(n + 1) / n) for n in lives], 1
    )


def test_the_normal_equations_agree_with_finite_differences():
    rng = np.random.default_rng(0)
    inputs, targets = delay_lines(rng.normal(size=(30, 2)), 4), rng.normal(size=(30, 2))
    network = Network.random(9, 5, rng)
    nudged = [network.with_weights(network.weights + nudge) for nudge in 1e-7 * np.eye(57)]
    jacobian = np.transpose([(each(inputs) - network(inputs)).ravel() for each in nudged]) / 1e-7
    misfit = (targets - network(inputs)).T
    curvature, slope = network.normal_equations(inputs.T, network._activations(inputs.T), misfit)
    assert curvature == pytest.approx(jacobian.T @ jacobian, abs=1e-4)
    assert slope == pytest.approx(jacobian.T @ (targets - network(inputs)).ravel(), abs=1e-4)


def test_training_recovers_a_network_of_its_own_kind():
    rng = np.random.default_rng(0)
    truth, inputs = Network.random(9, 5, rng), delay_lines(rng.normal(size=(500, 2)), 4)
    _, learned = Network.random(9, 5, rng).trained(inputs[:400], truth(inputs[:400]), 150)
    unseen = inputs[400:]
    assert np.std(learned(unseen) - truth(unseen)) < 0.05 * truth(unseen).std(axis=0).min()


@pytest.mark.parametrize("gain", [None, 0.1])
def test_the_closed_loop_is_the_network_fed_its_own_output(gain):
    rng = np.random.default_rng(0)
    network, series = Network.random(9, 5, rng), rng.normal(size=(4, 2))
    for row in itertools.islice(network.closed_loop(delay_lines(series, 4)[-1], gain), 6):
        value, change = network(delay_lines(series, 4))[-1]
        assert row == pytest.approx((series[-1, 0] + gain * change if gain else value, change))
        series = np.vstack([series, row])


def test_as_published_the_network_sees_readings_classified_into_uneven_states():
    rng, levels, devices = np.random.default_rng(0), np.array([0, 0.1, 0.5, 0.7, 1.2]), []
    for number in range(4):
        health = np.repeat(levels, [*rng.integers(200, 400, 4), 1])
        devices.append(rulbench.Device(number, range(len(health)), rng.normal(health, 0.005)))
    predictor = fitted(rulbench.Fleet(devices, 1), paper=True, states=4)
    classes, changes = predictor.tracker.series(devices[0])[1].T
    assert np.unique(classes) == pytest.approx(levels[:4], abs=0.01)
    assert changes[changes != 0] == pytest.approx([0.1, 0.4, 0.2], abs=0.01)
    in_third = int(np.argmax(devices[0].health > 0.4)) + 100
    predictor.predict(devices[0].history(in_third))
    assert predictor.explain() == {"state": 3}


def test_on_the_papers_data_the_classes_are_its_ten_uniform_levels():
    predictor = fitted(rulbench.dataset("nottingham-igbt"), paper=True)
    volts = [predictor.units.health(level) for level in predictor.tracker.bands.levels]
    assert volts == pytest.approx(2 + 0.054 * np.arange(10))


def test_equations_8_to_11_worked_on_paper():
    lives = fusion.state_lives(np.array([[1.0, 2, 1]]), np.array([40.0]))
    assert lives.tolist() == [[10, 20, 10]]
    assert fusion.area_ahead(lives, 20) == pytest.approx(20)
    # On a border each neighbour has Φ(−√3) of its bell on the far side.
    assert fusion.area_ahead(lives, 10) == pytest.approx(30 + (10 - 20) * 0.04163, abs=1e-3)


def test_the_network_reads_a_devices_own_rate_of_wear():
    predictor = fitted(ramps([100, 130, 170, 220, 300]))
    assert predictor.forecast_weight > 0.5
    for device in ramps([115, 260]).devices:
        history = device.history(int(0.3 * device.end_of_life))
        ends = predictor.tracker.forecast(predictor.tracker.track(history))
        assert ends[-1] * predictor.units.life == pytest.approx(device.end_of_life, rel=0.12)
        low, high = predictor.predict(history).quantiles[[9, 89]]
        assert low < device.end_of_life - history.time[-1] < high
        assert predictor.explain() == {"state": 4}


def test_on_a_flat_step_the_durations_are_the_training_means():
    fleet = rulbench.dataset("nottingham-igbt")
    predictor = fitted(fleet, draws=20_000)
    spans, _ = predictor.draw_durations(fleet.devices[0].history(600))
    assert predictor.explain() == {"state": 3}
    cycles = spans.mean(axis=0) * predictor.units.life
    # States are timed to a step of the grid, which is 31 cycles.
    assert cycles[2:] == pytest.approx(alghassi2016.TABLE_IV_MEANS[2:], abs=35)


def test_it_beats_the_baseline_on_smooth_wear_with_a_fair_band():
    metrics = result_of("tdnn-fusion", wearing(devices=60), test=range(1, 31), every=3).metrics
    assert metrics["skill"] > 0.25
    assert 0.65 < metrics["coverage"] < 0.95


def test_a_device_that_outlives_the_fleet_is_not_written_off():
    predictor = fitted(ramps([80, 100, 130, 170]))
    assert predictor.predict(ramps([600]).devices[0].history(300)).median > 40


def test_one_record_is_enough_and_an_absurd_age_gets_no_answer():
    predictor = fitted(ramps([80, 100, 130]))
    assert predictor.predict(rulbench.History([0], [0])).median == pytest.approx(103, rel=0.15)
    assert predictor.predict(rulbench.History([0, 1e12], [0, 0.5])) is None


def test_table_iv():
    figures = alghassi2016.normal_laws(rulbench.dataset("nottingham-igbt")).figures
    assert len(figures) == 20
    assert [f.ours for f in figures] == pytest.approx([f.paper for f in figures], rel=1e-4)


def test_tables_v_to_vii_need_the_true_life():
    v, vi, vii = (t.figures for t in alghassi2016.to_state_7(rulbench.dataset("nottingham-igbt")))
    assert len(v) == len(vi) == 24
    for column in ("paper", "ours", "held_out"):
        by_device = np.reshape([getattr(figure, column) for figure in v], (4, 6)).mean(axis=1)
        assert by_device == pytest.approx([getattr(f, column) for f in vii[:4]], abs=1e-4)
    # In phase 1 the RUL is the whole life, so the two tables measure the same error.
    assert [100 - f.ours for f in vi[::6]] == pytest.approx([f.ours for f in v[::6]], rel=0.01)
    assert np.mean([f.ours for f in vii[:4]]) < np.mean([f.paper for f in vii[:4]])
    assert all(f.held_out > 2 * f.ours for f in vii[:4])
    # Table III's first six phases add up to 3539, 3548, 4034 and 3797 cycles.
    guesses = [figure.held_out for figure in vii[4:8]]
    assert guesses == pytest.approx([7.177, 6.821, 10.064, 2.370], abs=1e-3)
