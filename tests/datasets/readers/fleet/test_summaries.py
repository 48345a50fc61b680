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


@pytest.mark.parametrize("layout", ["wide", "rows"])
@pytest.mark.parametrize(
    ("name", "of"),
    [
        ("Range", lambda f: f.max(axis=1) - f.min(axis=1)),
        ("CV %", lambda f: 100 * f.std(axis=1) / f.mean(axis=1)),
        ("SEM", lambda f: f.sem(axis=1)),
        ("LCL", lambda f: f.mean(axis=1) - 3 * f.std(axis=1)),
        ("Avg+2s", lambda f: f.mean(axis=1) + 2 * f.std(axis=1)),
        ("P10", lambda f: f.quantile(0.1, axis=1)),
        ("Lot A", lambda f: f[["C1", "C2"]].mean(axis=1)),
    ],
)
def test_spreads_limits_and_the_mean_of_a_lot(sample, cells, layout, name, of):
    wide = cells.wide().set_index("Cycle")
    wide[name] = of(wide).round(4)
    cells.check(saved(sample, wide, layout), warning="was left out")


def test_a_row_of_another_quantity(sample, cells):
    wide = cells.wide().set_index("Cycle").assign(Oven=lambda f: 85 + f.index % 3 / 10)
    cells.check(saved(sample, wide, "rows"), censored=1, warning='"Oven" are far from')


def test_a_copy_of_a_file(sample, cells):
    wide = cells.wide().set_index("Cycle").assign(**{"C2 - Copy": lambda f: f["C2"]})
    cells.check(saved(sample, wide, "folder"), (*cells.LIVES, 16), warning="the same readings")
