"""A mean or another statistic of the devices is no device."""

import numpy as np
import pandas as pd
import pytest


def with_summaries(cells, names, first=False, digits=4):
    wide = cells.wide().set_index("Cycle")
    extra = pd.DataFrame({name: wide.agg(how, axis=1) for name, how in names.items()}).round(digits)
    return pd.concat([extra, wide] if first else [wide, extra], axis=1)


def saved(sample, wide, layout):
    if layout == "rows":
        return sample.save(wide.T.rename_axis("Cell").rename(columns="Cycle {}".format), index=True)
    if layout == "long":
        return sample.save(wide.melt(ignore_index=False, var_name="Cell").dropna(), index=True)
    if layout == "wide":
        return sample.save(wide, index=True)
    for id in wide:
        sample.save(wide[id].dropna().rename("Capacity").reset_index(), f"rig/{id}.csv")
    return "rig"


@pytest.mark.parametrize("layout", ["wide", "rows", "long", "folder"])
@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize(
    "names",
    [
        {"Ave.": "mean", "Med.": "median", "St. dev.": "std"},
        {"Mittelwert": "mean"},
        {"Átlag": "mean", "Legkisebb": "min", "Szórás": "std"},
        {"Mean 25 °C": "mean"},
        {"Min": "min", "Max": "max"},
        {"C5": "mean"},
    ],
    ids=str,
)
def test_summaries_under_any_name(sample, cells, layout, first, names):
    fleet = cells.read(saved(sample, with_summaries(cells, names, first), layout))
    assert {d.id: d.end_of_life for d in fleet.devices} == dict(
        zip(cells.each(), cells.LIVES, strict=True)
    )


def test_a_rounded_mean_for_each_group(sample, cells):
    wide = cells.wide().set_index("Cycle")
    wide.insert(2, "Avg 25C", wide[["C1", "C2"]].mean(axis=1).round(2))
    wide["Avg 45C"] = wide[["C3", "C4"]].mean(axis=1).round(2)
    cells.check(sample.save(wide, index=True), warning="is the mean of other devices")


def test_devices_that_only_look_like_summaries(sample, cells):
    cells.check(sample.save(cells.wide().set_axis(["Cycle", "Low", "Med", "High", "Top"], axis=1)))
    ages = np.arange(12)
    even = {f"D{i}": 2 - pace * ages for i, pace in enumerate((0.05, 0.07, 0.09, 0.07))}
    cells.check(sample.save(pd.DataFrame({"Hours": ages, **even}).round(3)), (8, 6, 5, 6))


@pytest.mark.parametrize("name", ["Lower 95% CI", "-3s", "Fit", "Grenzwert"])
def test_curves_that_are_drawn_beside_the_devices(sample, cells, name):
    cells.check(sample.save(cells.wide().assign(**{name: lambda f: 2 - f["Cycle"] / 30})))
