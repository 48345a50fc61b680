"""Signals and conditions."""

import numpy as np

import rulbench


def test_a_gap_in_a_signal_never_shows_the_future(sample, caplog):
    frame = sample.long.assign(Temp=sample.noise(80)).astype(object)
    readings = frame["Temp"].tolist()
    frame.loc[[0, 2, 3], "Temp"] = ["", "", "open"]
    filled = sample.check(sample.save(frame)).devices[0].signals["Temp"]
    others_start = np.median(frame.loc[frame["Hours"] == 0, "Temp"][1:].tolist())
    assert filled[:5].tolist() == [others_start, *[readings[1]] * 3, readings[4]]
    assert 'line 5, column "Temp": "open"' in caplog.text


def test_conditions(sample, caplog):
    frame = sample.long.assign(Load=lambda f: f["Unit"].str[1], Lot=lambda f: f["Unit"].str[0])
    frame.loc[frame["Hours"] > 0, "Load"] = ""
    path = sample.save(frame)
    assert sample.check(path).devices[1].conditions == {}
    assert 'not used without --condition: "Load"' in caplog.text
    fleet = sample.check(path, conditions=("load", "Lot"))
    assert fleet.devices[1].conditions == {"Load": 2, "Lot": "B"}
    frame.loc[5, "Load"] = "9"
    assert 'line 7, column "Load"' in sample.refusal(sample.save(frame), conditions=("Load",))


def test_devices_in_service_keep_the_unit_and_spelling_of_their_history(sample):
    def saved(unit, lot):
        text = sample.long.assign(Lot=lot).to_csv(index=False)
        return sample.save(text.replace("\n", f"\n,h,{unit},\n", 1))

    like = {"like": sample.check(saved("V", "new"), conditions="Lot"), "unlabelled": True}
    assert rulbench.read(saved("V", "NEW"), **like).devices[0].conditions == {"Lot": "new"}
    assert "is in mV, but the history is in V" in sample.refusal(saved("mV", "new"), **like)
