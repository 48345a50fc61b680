"""Whatever is written is read back, and whatever is damaged is refused without a crash."""

import csv
import io
import random
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rulbench
from rulbench_datasets.readers.tables import cells

READINGS = st.floats(-400, 1e7).map(lambda value: round(value, 2))
FLEETS = st.dictionaries(
    st.from_regex(r'[A-Z0-9][A-Z0-9é,;"_-]{0,5}', fullmatch=True),
    st.dictionaries(st.integers(0, 10**6), READINGS, min_size=2, max_size=5),
    min_size=2,
    max_size=4,
)
MARKS = st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")])


def spelled(value, marks):
    return f"{value:,.2f}".translate({ord("."): marks[0], ord(","): marks[1]})


@given(st.floats(-1e12, 1e12), MARKS)
def test_a_number_in_any_countrys_spelling(value, marks):
    number = cells.number(spelled(value, marks))
    assert (number.point if marks[0] == "." else number.comma) == float(f"{value:.2f}")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_stored_number_is_exact_under_either_mark(value):
    assert cells.number(cells.stored(value))[:2] == (value, value)


@settings(max_examples=100)
@given(
    FLEETS,
    st.sampled_from(",;\t|"),
    MARKS,
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    st.randoms(),
)
def test_a_long_table_reads_back(fleet, separator, marks, encoding, rng):
    rows = [(id, t, spelled(v, marks)) for id, own in fleet.items() for t, v in own.items()]
    rng.shuffle(rows)
    csv.writer(text := io.StringIO(), delimiter=separator).writerows(
        [("unit", "hours", "x"), *rows]
    )
    Path("a.csv").write_bytes(text.getvalue().encode(encoding))
    if len({id.lstrip("0") for id in fleet}) == len(fleet):
        devices = rulbench.read("a.csv", all_failed=True).devices
        assert {d.id: dict(zip(d.time, d.health, strict=True)) for d in devices} == fleet


@given(
    st.datetimes(datetime(1990, 1, 1), datetime(2050, 1, 1)),
    st.lists(st.integers(1, 900), min_size=2, max_size=6, unique=True),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%Y%m%d"]),
)
def test_dates_are_right_or_asked_about(start, days, pattern):
    rows = [f"a,{start + timedelta(day):{pattern}},{day}" for day in days]
    Path("a.csv").write_text("\n".join(["unit,date,wear", *rows]))
    try:
        [device] = rulbench.read("a.csv", all_failed=True).devices
    except rulbench.InputError as error:
        if days != sorted(days) and "restarts the time" in str(error):
            return  # a few shuffled rows can look like two lives
        assert "--date-order" in str(error)
        assert all((start + timedelta(day)).day <= 12 for day in days)
    else:
        assert device.time.tolist() == [day - min(days) for day in sorted(days)]


SCRAPS = st.sampled_from(
    [
        *',;\t "\n#-',
        "",
        "0",
        "1e999",
        "1,5",
        "NA",
        "2024-01-05",
        "12:30",
        "Unit",
        "Hours",
        "\0",
        "²",
    ]
)


@pytest.mark.parametrize(
    "clean",
    [
        "Unit,Hours,Vce,T\na,0,1,5\na,1,2,4\na,2,3,7\nb,0,1,3\nb,1,3,9\n",
        "Hours,D1,D2\n0,1,1\n1,2,3\n2,3,\n",
        "1 1 1.5\n1 2 2.5\n2 1 1.2\n2 2 2.2\n2 3 2.7\n",
        "Unit,0,10,20\na,1,2,3\nb,1,3,\n",
    ],
    ids=["long", "wide", "bare", "rows"],
)
@settings(max_examples=100)
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), SCRAPS), max_size=4), st.booleans())
def test_damage_never_crashes(clean, edits, unlabelled):
    for place, length, scrap in edits:
        start = int(place * len(clean))
        clean = clean[:start] + scrap + clean[start + length :]
    Path("a.csv").write_text(clean, "utf-8")
    try:
        assert rulbench.read("a.csv", threshold=2.5, unlabelled=unlabelled).devices
    except rulbench.InputError as error:
        assert str(error).startswith("a.csv")
        assert error.__cause__ is None


RULES = [
    {"threshold": 2.5},
    {"threshold": "150%", "confirm": 2},
    {"all_failed": True},
    {"failed_column": "F"},
    {"censored_column": "F"},
    {"rul_column": "R"},
    {"unlabelled": True},
]


def random_table(rng):
    """Lives that restart, repeat, stop and contradict their flags, with slips in any cell."""
    rows = []
    for id in rng.choices("aab1", k=rng.randint(1, 4)):
        count, start = rng.randint(1, 12), rng.choice([0, 1, 50])
        for i in range(count):
            wear = round(1 + i * rng.choice([0.2, 0.25]), 2)
            rows += [[id, start + i, wear, int(i == count - 1), count - i]] * rng.choice(
                [1] * 9 + [2]
            )
    rows = [list(row) for row in rng.choice([rows, rows, rows[::-1]])]
    for _ in range(rng.choice([0, 1, 3, 9])):
        rng.choice(rows)[rng.randrange(5)] = rng.choice(["", "", 0, 0, 1, 7, -1, "*", "Ave."])
    first = rng.choice([0, 0, 0, 1])
    return "\n".join(
        ",".join(map(str, row[first:])) for row in [["Unit", "Hours", "Vce", "F", "R"], *rows]
    )


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_no_mix_of_options_crashes(rule):
    rng = random.Random(0)
    for _ in range(40):
        Path("a.csv").write_text(random_table(rng))
        options = rule | {
            "split_lives": rng.random() < 0.6,
            "combine": rng.choice([None, "max", "last"]),
        }
        try:
            fleet = rulbench.read("a.csv", health_column="Vce", **options)
            Path("a.csv").write_text(random_table(rng))
            assert rulbench.read("a.csv", unlabelled=True, like=fleet).devices
        except rulbench.InputError as error:
            assert str(error).startswith("a.csv"), Path("a.csv").read_text()
            assert error.__cause__ is None, Path("a.csv").read_text()
