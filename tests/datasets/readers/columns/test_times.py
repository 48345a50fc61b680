"""Dates and times of day."""

import pandas as pd
import pytest

import rulbench


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%SZ",
        "%d.%m.%Y %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d-%b-%y %H:%M",
        "%B %d, %Y %H:%M",
        "%Y-%m-%d %H:%M%z",
    ],
)
def test_dates_count_from_each_devices_first_record(sample, pattern):
    frame = sample.long
    hours = frame.pop("Hours") + 100 * frame["Unit"].str[1].astype(int)
    moments = pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(hours, "h")
    if "%z" in pattern:
        moments = moments.dt.tz_convert("Europe/Berlin")  # whose clocks change on the way
    frame["When"] = moments.dt.strftime(pattern)
    assert sample.check(sample.save(frame), scale=1 / 24).time_unit == "days"


def test_a_date_beside_its_time_of_day(sample):
    frame = sample.long
    moments = pd.Timestamp("2024-01-01") + pd.to_timedelta(frame.pop("Hours"), "h")
    sample.check(
        sample.save(frame.assign(Date=moments.dt.date, Time=moments.dt.time)), scale=1 / 24
    )


def test_day_or_month_first_is_asked(sample):
    path = sample.save("unit,date,wear\n" + "".join(f"a,0{n}/02/2024,{n}\n" for n in (1, 2, 3)))
    message = sample.refusal(path)
    assert 'tests.csv, line 2, column "date"' in message
    assert "--date-order" in message
    for order, life in ("dmy", 2), ("mdy", 31 + 29):
        assert rulbench.read(path, threshold=2.5, date_order=order).devices[0].end_of_life == life


def test_a_mistyped_year(sample):
    path = sample.save("unit,date,wear\na,2024-01-05,1\na,1024-01-06,2\na,2024-01-07,3\n")
    assert 'line 3, column "date": "1024-01-06" is not a date' in sample.refusal(path)


@pytest.mark.parametrize("form", ["%Y%m%d", "%Y%m%d%H%M%S", "%Y%m%d_%H%M%S", "%Y年%m月%d日"])
def test_dates_with_no_marks_under_any_heading(sample, form):
    frame = sample.long
    days = pd.Timestamp("2023-12-28") + pd.to_timedelta(frame["Hours"] // 500, "D")
    frame["Hours"] = [day.strftime(form) for day in days]
    sample.check(sample.save(frame.rename(columns={"Hours": "When"})), scale=1 / 500)


def test_clock_times(sample, caplog):
    def saved(name, spell):
        frame = sample.long.assign(Hours=lambda f: (f["Hours"] // 500).map(spell))
        return sample.save(frame.rename(columns={"Hours": name}))

    minutes = sample.check(saved("Time (mm:ss)", "{:02}:00".format), scale=1 / 500)
    assert minutes.time_unit == "minutes"
    overnight = saved("Time", lambda step: f"{(20 + step) % 24}:00")
    assert 'line 6, column "Time": "0:00" seems to be on the next day' in sample.refusal(overnight)
    rulbench.read(saved("Time", lambda step: 45000 + step), threshold=2.5)
    assert "was read as an age, but starts at 45000" in caplog.text


@pytest.mark.parametrize(
    "form",
    [
        "{d}d {h:02}:00:00",
        "{d}d {h}:00:00.000",
        "{d}.{h:02}:00:00",
        "{d}:{h:02}:00:00",
        "{d}-{h:02}:00:00",
        "{d} {h:02}:00:00",
        "{d} Tage {h}:00",
        "{d} days, {h}:00:00",
        "{d}d {h}h 0m",
        "{d}d{h}h",
        "P{d}DT{h}H0M0S",
    ],
)
def test_durations_with_days(sample, form):
    frame = sample.long
    frame["Hours"] = [form.format(d=hours // 24, h=hours % 24) for hours in frame["Hours"]]
    sample.check(sample.save(frame.rename(columns={"Hours": "Test Time"})))
