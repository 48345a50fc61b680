import copy

import pytest
import scipy

import rulbench
from fleets import result_of, wearing
from rulbench import Law


def loaded(laws, threshold=2.0):
    devices = [
        device.replace(signals={"other": device.health**2}, conditions={"load": number})
        for number, device in enumerate(wearing().devices)
    ]
    return rulbench.Fleet(devices, threshold, laws=laws)


class ReadsTheLaw(rulbench.Predictor):
    name = "reads-the-law"

    def fit(self, fleet):
        self.answer = fleet.laws["load"].parameter

    def predict(self, history):
        return rulbench.Prediction.point(self.answer)


def test_copies_keep_the_laws_and_do_not_share_them():
    fleet = loaded({"load": "none"})
    for other in (copy.deepcopy(fleet), fleet.with_devices(fleet.devices[:2])):
        assert other.laws.pop("load") == Law("none")
    assert fleet.laws == {"load": Law("none")}
    assert fleet.with_devices(wearing().devices).laws == wearing().laws == {}


@pytest.mark.parametrize(
    ("threshold", "options"),
    [(2.0, {}), (None, {}), (2.0, {"signal": "other"}), (2.0, {"features": "low-pass"})],
)
def test_fit_gets_the_laws(threshold, options):
    result = result_of(ReadsTheLaw, loaded({"load": "2"}, threshold), **options)
    assert result.tracks()[0].estimate[0] == 2


def test_another_law_is_computed_again_but_stays_comparable():
    first, again, other = (
        result_of("fleet-life", loaded({"load": law}), store="store") for law in ("1", "1", "2")
    )
    assert (again.cached, other.cached) == (True, False)
    plain = result_of("fleet-life", loaded(None))
    assert len({(r.data_hash, r.comparison) for r in (first, other, plain)}) == 1


def law_of(name, given=None):
    device = rulbench.Device("A", [0], [0], conditions={name: 100})
    return rulbench.Fleet([device], laws=given and {name: given}).laws[name]


NAMES = {
    ("arrhenius", "°C"): (
        "Temp (°C)|TempC|temp_c|tempc|DegreesC|Oven ℃|Tj [degC]|Température (°C)|T (C)|T_c (°C)|"
        "Temperature, Celsius|Umgebungstemperatur [ºC]|温度 (℃)|temperature_deg_C"
    ),
    ("arrhenius", "K"): "Temperature (K)|T_K|TempK|kelvin|Oven [K]|T/K|T_c (K)",
    ("arrhenius", "°F"): "Temp (°F)|TempF|temperature fahrenheit",
    ("arrhenius", ""): "Temperature|temp|Tj|T|T_c|Temp (C or K)",
    ("coffin-manson", ""): "delta_t|ΔTj (K)|∆T|dT|deltaT|Temperature swing (°C)|temp_range_K",
    ("inverse-power", ""): "Voltage|volts|Bias (kV)|Load [kN]|stress_MPa|I (A)|Current (mA)|RH (%)",
    ("none", ""): "rack|stress_ratio|t_on (s)|t (mm)|attempt|Load type|feed|helium|C|ramp rate (K)",
}


@pytest.mark.parametrize(
    ("name", "law"), [(name, law) for law, names in NAMES.items() for name in names.split("|")]
)
def test_a_name_gives_the_law_and_the_unit(name, law):
    assert law_of(name) == Law(*law)


@pytest.mark.parametrize(
    ("name", "given", "law"),
    [
        ("Temp", "K", Law("arrhenius", "K")),
        ("Oven", "C", Law("arrhenius", "°C")),
        ("Temp (°C)", "0.7 eV", Law("arrhenius", "°C", 0.7)),
        ("Temp (°C)", "K", Law("arrhenius", "K")),
        ("x", "4.5, Inverse-Power", Law("inverse-power", "", 4.5)),
        ("delta_t", "K", Law("coffin-manson")),
        ("Temp", "none", Law("none")),
    ],
)
def test_the_user_can_set_the_law_the_unit_and_the_parameter(name, given, law):
    assert law_of(name, given) == law


@pytest.mark.parametrize(
    ("laws", "message"),
    [
        ({"lod": "none"}, 'Did you mean "load"'),
        ({"load": 1}, "must be a dict"),
        ({"load": "arhenius"}, 'Did you mean "arrhenius"'),
        ({"load": "0,7"}, "two values for its parameter"),
        ({"load": "none,3"}, "a parameter but no law"),
        ({"load": "1e999"}, "finite"),
    ],
)
def test_bad_laws_are_refused(laws, message):
    with pytest.raises(rulbench.InputError, match=message):
        loaded(laws)


def test_every_unit_of_temperature_gives_the_same_term():
    boiling = [Law("arrhenius", u).term(t) for u, t in (("°C", 100), ("K", 373.15), ("°F", 212))]
    assert boiling == pytest.approx([scipy.constants.e / scipy.constants.k / 373.15] * 3)
