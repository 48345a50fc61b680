"""`pretrained`: its inputs, its network against torch's, its weights, and what it knows."""

import subprocess
import sys
import zipfile

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import rulbench
from fleets import result_of, wearing
from rulbench_plugins.references.pretrained import network
from rulbench_plugins.references.pretrained import summaries as s
from rulbench_plugins.references.pretrained.pace import PaceModel
from rulbench_plugins.references.pretrained.training.examples import example
from rulbench_plugins.references.pretrained.training.simulator import simulate


def summary(*tables, device=0, record=-1):
    record = np.array([record % len(tables[device])])
    return s.summaries(s.Readings.stacked(tables), np.array([device]), record)[0]


def test_levels_and_rises_are_least_squares_lines():
    age = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 200)) / 250
    wear, seen = age**2, age[-1] - age[0]
    found = summary(np.column_stack([age, wear]))
    for window, level, rise in zip(s.WINDOWS[:, 0], found[s.LEVELS], found[s.RISES], strict=True):
        inside = age >= age[-1] - window * seen - 1e-9
        line = np.polynomial.Polynomial.fit(age[inside], wear[inside], 1)
        assert np.sinh(level) == pytest.approx(line(age[-1]))
        assert np.sinh(3 * rise) * s.SMALL == pytest.approx(line.deriv()(0) * seen)


@given(seed=st.integers(0, 10**6), records=st.integers(1, 60), asked=st.integers(0, 59))
def test_a_summary_depends_on_no_later_record_and_no_other_device(seed, records, asked):
    rng, asked = np.random.default_rng(seed), asked % records
    other, table = (
        np.column_stack([rng.exponential(0.1, n).cumsum(), rng.normal(size=(n, 3))])
        for n in (rng.integers(1, 90), records)
    )
    alone = summary(table[: asked + 1])
    assert summary(other, table, device=1, record=asked) == pytest.approx(alone, abs=1e-6)


def test_the_pace_follows_a_condition_that_matters_and_no_other():
    rng = np.random.default_rng(0)
    loads, racks = np.repeat([1.0, 2, 4], 8), np.tile([1.0, 2], 12)
    logs = -2 * np.log(loads) + rng.normal(0, 0.1, 24)
    devices = [
        rulbench.Device(i, [0], [0], conditions={"load": load, "rack": rack})
        for i, (load, rack) in enumerate(zip(loads, racks, strict=True))
    ]
    model = PaceModel(rulbench.Fleet(devices), logs)
    light, heavy, moved = (model.pace({"load": x, "rack": y}) for x, y in ((1, 1), (3, 1), (1, 2)))
    assert light.log_life - heavy.log_life == pytest.approx(2 * np.log(3), abs=0.15)
    assert moved.log_life == pytest.approx(light.log_life, abs=0.15)


def test_a_seed_gives_one_fleet_and_every_example_is_finite():
    (first, _), (second, _) = simulate(3), simulate(3)
    assert [d.health.tolist() for d in first.devices] == [d.health.tolist() for d in second.devices]
    made = list(filter(None, map(example, range(40))))
    assert len(made) > 30
    assert all(np.isfinite(array).all() for each in made for array in (*each.inputs, each.rul))


def test_the_shipped_weights_are_calibrated_on_simulated_fleets_that_they_never_saw():
    """This fails if the inputs change and the network is not trained again."""
    below = []
    for made in filter(None, map(example, range(5 * 10**9, 5 * 10**9 + 150))):
        for question in np.flatnonzero(np.isinf(made.known_until))[::4]:
            logs = network.forward(network.load(), made.inputs, question)
            below.append(np.log(made.rul + made.offset)[question] < logs)
    assert np.mean(below, axis=0) == pytest.approx(network.LEVELS, abs=0.06)


def test_the_weights_are_small_plain_arrays():
    assert network.WEIGHTS.stat().st_size < 5e6
    with zipfile.ZipFile(network.WEIGHTS) as archive:
        arrays = [np.lib.format.read_array(archive.open(name)) for name in archive.namelist()]
    assert {array.dtype for array in arrays} == {np.dtype(np.float16)}


@pytest.mark.parametrize("name", ["pretrained", "ensemble"])
def test_other_weights_give_another_key_in_the_store(name, monkeypatch):
    from rulbench.storage import fingerprints

    before, read = (
        fingerprints.component_digest(rulbench.predictor(name)),
        fingerprints._file_digest,
    )
    monkeypatch.setattr(
        fingerprints,
        "_file_digest",
        lambda path: "other" if path == network.WEIGHTS else read(path),
    )
    assert None is not before != fingerprints.component_digest(rulbench.predictor(name))


def test_numpy_gives_what_torch_gives():
    torch = pytest.importorskip("torch", reason='needs the extra "train"')
    from rulbench_plugins.references.pretrained.training.model import Network

    examples = list(filter(None, map(example, range(12))))
    theirs = Network([array.shape[-1] for array in examples[0].inputs[:4]])
    with np.load(network.WEIGHTS) as archive:
        theirs.load_state_dict({name: torch.tensor(archive[name]).float() for name in archive})
    for inputs, *_ in examples:
        expected = theirs(*map(torch.tensor, inputs[:4])).detach().numpy() + inputs.base[:, None]
        ours = [network.forward(network.load(), inputs, i) for i in range(len(expected))]
        assert np.array(ours) == pytest.approx(expected, abs=1e-4)


def test_the_loss_holds_the_crps():
    torch = pytest.importorskip("torch", reason='needs the extra "train"')
    from rulbench_plugins.references.pretrained.training.model import losses

    quantiles = torch.tensor(scipy.stats.norm(5, 0.5).ppf(network.LEVELS)).float()
    truth = torch.tensor([0, 5.5, np.inf, np.inf, 1])
    crps = losses(quantiles.log()[None, None], truth[None, None])[1]
    normal = scipy.stats.norm
    exact = 0.5 * (2 * normal.cdf(1) - 1 + 2 * normal.pdf(1) - np.pi**-0.5)
    assert float(crps) == pytest.approx(exact, rel=0.02)


def test_the_training_command_learns_and_is_seeded(tmp_path):
    pytest.importorskip("torch", reason='needs the extra "train"')
    command = [sys.executable, "-m", "rulbench_plugins.references.pretrained.training"]
    command += ["--fleets", "30", "--steps", "12"]
    printed = [
        subprocess.check_output([*command, "--to", f"{n}.npz", "--examples", n], text=True)
        for n in "ab"
    ]
    scores = [float(line.split()[-1]) for line in printed[0].splitlines()]
    assert scores[-1] < scores[0]
    first, second = (network.load(tmp_path / f"{n}.npz") for n in "ab")
    assert first.keys() == network.load().keys()
    assert all(np.array_equal(first[name][0], second[name][0]) for name in first)


def test_a_run_imports_neither_torch_nor_the_simulator():
    code = (
        "import sys, rulbench; p = rulbench.predictor('pretrained');"
        "f = rulbench.dataset('sim-mosfet'); p.fit(f); p.predict(f.devices[0].history(9));"
        "print([m for m in sys.modules if m == 'torch' or 'pretrained.training' in m])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_two_straight_lives_are_enough_to_follow_a_third_at_another_pace():
    def straight(life):
        return rulbench.Device(life, np.arange(life + 1), np.arange(life + 1) / life)

    predictor = rulbench.predictor("pretrained")
    predictor.fit(rulbench.Fleet([straight(40), straight(60)], 1))
    for life in (24, 150):
        left = predictor.predict(straight(life).history(life // 2 + 1)).median
        assert left == pytest.approx(life / 2, rel=0.15)


def test_dense_records_are_read_as_well_as_sparse_ones():
    dense = wearing(8, records=3000)
    sparse = dense.with_devices(
        d.replace(time=d.time[::-50][::-1], health=d.health[::-50][::-1]) for d in dense.devices
    )
    few, many = (result_of("pretrained", f, every=n) for f, n in ((sparse, 3), (dense, 150)))
    assert many.metrics["skill"] > few.metrics["skill"] > 0.4
