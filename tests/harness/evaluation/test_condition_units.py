import copy

import pytest

import rulbench
from fleets import result_of, wearing


def loaded(units, threshold=2.0):
    devices = [
        device.replace(signals={"other": device.health**2}, conditions={"load": number})
        for number, device in enumerate(wearing().devices)
    ]
    return rulbench.Fleet(devices, threshold, condition_units=units)


class ReadsTheUnit(rulbench.Predictor):
    name = "reads-the-unit"

    def fit(self, fleet):
        self.answer = {"N": 1.0, "kN": 2.0}[fleet.condition_units["load"]]

    def predict(self, history):
        return rulbench.Prediction.point(self.answer)


def test_copies_keep_the_units_and_do_not_share_them():
    fleet = loaded({"load": "N"})
    for other in (copy.deepcopy(fleet), fleet.with_devices(fleet.devices[:2])):
        assert other.condition_units.pop("load") == "N"
    assert fleet.condition_units == {"load": "N"}
    assert fleet.with_devices(wearing().devices).condition_units == wearing().condition_units == {}


@pytest.mark.parametrize(
    ("threshold", "options"),
    [(2.0, {}), (None, {}), (2.0, {"signal": "other"}), (2.0, {"features": "low-pass"})],
)
def test_fit_gets_the_units(threshold, options):
    result = result_of(ReadsTheUnit, loaded({"load": "kN"}, threshold), **options)
    assert result.tracks()[0].estimate[0] == 2


def test_another_unit_is_computed_again_but_stays_comparable():
    first, again, other = (
        result_of("fleet-life", loaded({"load": unit}), store="store") for unit in ("N", "N", "kN")
    )
    assert (again.cached, other.cached) == (True, False)
    plain = result_of("fleet-life", loaded(None))
    assert len({(r.data_hash, r.comparison) for r in (first, other, plain)}) == 1


@pytest.mark.parametrize(
    ("units", "message"),
    [({"lod": "N"}, 'Did you mean "load"'), ({"load": 1}, "dict of texts"), ("N", "dict of texts")],
)
def test_bad_units_are_refused(units, message):
    with pytest.raises(rulbench.InputError, match=message):
        loaded(units)
