"""Text files as people save them give the clean file's fleet."""

import codecs
import re

import pandas as pd
import pytest

import rulbench


def below_header(text, extra):
    return text.replace("\n", f"\n{extra}\n", 1)


def units(text):
    names = text.partition("\n")[0].split(",")
    return below_header(text, ",".join({"Unit": "", "Hours": "h"}.get(n, "V") for n in names))


def reversed_rows(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *rows[::-1]])


def thousands(text, mark):
    return re.sub(r"(?<![\d.,])(\d)(\d00)(?![\d.,])", rf"\1{mark}\2", text)


def continental(text):
    return text.replace(",", ";").replace(".", ",")


WAYS = {
    "clean": lambda t: t,
    "byte-order mark": lambda t: codecs.BOM_UTF8 + t.encode(),
    "UTF-16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": lambda t: t.encode("utf-16-be"),
    "code page": lambda t: f"Prüfung bei 125 °C\n{t}".encode("cp1252"),
    "Windows lines": lambda t: t.replace("\n", "\r\n"),
    "old Mac lines": lambda t: t.replace("\n", "\r"),
    "doubled lines": lambda t: t.replace("\n", "\r\r\n"),
    "tabs": lambda t: t.replace(",", "\t"),
    "bars": lambda t: t.replace(",", "|"),
    "spaces": lambda t: re.sub(r"(?<=,)(?=[,\n])", "NaN", t).replace(",", "   "),
    "decimal commas": continental,
    "declared separator": lambda t: "sep=;\n" + continental(t),
    "thousands points": lambda t: thousands(continental(t), "."),
    "thousands commas": lambda t: thousands(t.replace(",", "\t"), ","),
    "thousands spaces": lambda t: thousands(continental(t), "\u202f"),
    "all quoted": lambda t: re.sub(r"[^,\n]+", r'"\g<0>"', t),
    "padding": lambda t: t.replace(",", " , "),
    "titles": lambda t: "Power cycling, lot 7\nOperator:,JS\nTemperature,125\n\n" + t,
    "comments": lambda t: "# rig 4\n# started 2024-03-01\n" + below_header(t, "# warm"),
    "units": units,
    "empty rows": lambda t: t.replace("\n", "\n\n,,\n"),
    "trailing commas": lambda t: t.replace("\n", ",,\n"),
    "empty first column": lambda t: "".join(f",{line}\n" for line in t.splitlines()),
    "index column": lambda t: "".join(
        f"{i - 1 if i else ''},{line}\n" for i, line in enumerate(t.splitlines())
    ),
    "capitals": lambda t: t.upper(),
    "newest first": reversed_rows,
    "twice over": lambda t: t + t,
    "a bare sum": lambda t: t + ",,99.5\n",
    "totals": lambda t: t + "Average,2.1,2.2\n\nExported by RigSoft\n",
}


@pytest.mark.parametrize("shape", ["long", "wide"])
@pytest.mark.parametrize("way", WAYS)
def test_a_table(sample, shape, way):
    text = sample.save(getattr(sample, shape)).read_text()
    fleet = sample.check(sample.save(WAYS[way](text)))
    assert (fleet.time_unit, fleet.devices[0].signals) == ("hours", {})


@pytest.mark.parametrize(
    "ids",
    [
        ("007", "07", "7", "010"),
        ("NA", "None", "null", "nan"),
        ("1.1", "1.10", "1e3", "1,000"),
        ("a", "A", "#1", "Max"),
        ("=1+1", "[red]", "../x", 'say "a"'),
        ("2024-01-05", "1-2", "12:30", "TRUE"),
        ("12345678901234567890", "12345678901234567891", "-1", "0"),
    ],
    ids=str,
)
def test_ids_are_text(sample, ids):
    frame = sample.long
    frame["Unit"] = frame["Unit"].map(dict(zip(sample.each, ids, strict=True)))
    sample.check(sample.save(frame), ids)


@pytest.mark.parametrize(
    ("encoding", "word"),
    [("cp1252", "Prüfling"), ("cp1251", "Образец"), ("gbk", "测试样品"), ("cp932", "サンプル")],
)
def test_code_pages(sample, encoding, word):
    frame = sample.long.assign(Unit=lambda f: word + " " + f["Unit"])
    path = sample.save(frame.to_csv(index=False).encode(encoding))
    sample.check(path, [f"{word} {id}" for id in sample.each])


def test_one_id_in_two_spellings(sample, caplog):
    frame = sample.long
    frame.loc[[3, 4], "Unit"] = ["a1", " A1 "]
    sample.check(sample.save(frame))
    assert '"a1" as "A1"' in caplog.text


def test_an_id_on_the_first_row_alone(sample):
    frame = sample.long
    frame.loc[frame["Hours"] > 0, "Unit"] = ""
    sample.check(sample.save(frame))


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


def test_a_thousand_or_one_is_asked(sample):
    path = sample.save('unit,hours,wear\na,0,"1,000"\na,1,"2,125"\na,2,"3,250"\n')
    assert 'line 2, column "wear"' in sample.refusal(path)
    for mark, last in ("comma", 3.25), ("point", 3250):
        assert rulbench.read(path, all_failed=True, decimal=mark).devices[0].health[-1] == last


@pytest.mark.parametrize("gap", ["", "NaN", "n/a", "#N/A", "-", "-999", "9.9E+37"])
def test_missing_readings_are_dropped_and_counted(sample, caplog, gap):
    text = sample.save(sample.long).read_text()
    sample.check(sample.save(text + f"A1,250,{gap}\nB2,750,{gap}\nA1,0,1.8125\n"))
    assert 'dropped 2 records with "Vce" missing, the first at line 44' in caplog.text


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("A1,250,n/a?", 'line 4, column "Vce": "n/a?" is not a number'),
        ("A1,250,inf", 'line 4, column "Vce": "inf" is not a number'),
        ("A1,250,<0.1", 'line 4, column "Vce"'),
        ("A1,250,1850 mV", 'line 4, column "Vce"'),
        ("A1,soon,1.9", 'line 4, column "Hours"'),
        ("A1,-5,1.9", 'line 4, column "Hours": "-5" is negative'),
        (",250,1.9", 'line 4, column "Unit": the device is missing'),
        ("A1,500,1.9", 'line 4, column "Vce": "1.9" is a second reading of device "A1"'),
        ("A1,250,1,9", "line 4 has 4 fields"),
        ('"A1,250,1.9', "line 4: a quote is never closed"),
        ("E5,0,2.6", 'line 4, column "Vce": "2.6" is the first reading of device "E5"'),
    ],
)
def test_a_bad_row_is_named(sample, line, words):
    lines = sample.save(sample.long).read_text().splitlines()
    lines.insert(3, line)
    assert f"tests.csv, {words}" in sample.refusal(sample.save("\n".join(lines)))


@pytest.mark.parametrize(
    "content", [b"", b"\n\n", b"Unit,Hours,Vce\n", b"Dear all,\nhello", bytes(range(256)) * 9]
)
def test_no_records(sample, content):
    assert sample.refusal(sample.save(content)).startswith("tests.csv ")


@pytest.mark.parametrize(
    "change",
    [
        lambda text: "Setting: on\n" * 450 + text,
        lambda text: "Channel,1,0.5\nChannel,2,0.5\nChannel,3,2.5\nChannel,4,1\n\n" + text,
        lambda text: "".join(f'"{line}"\n' for line in text.splitlines()),
        lambda text: text.replace("\n", "\npower cut\n", 5).replace("\npower cut", "", 4),
    ],
    ids=["long preamble", "table of settings", "whole lines quoted", "a remark"],
)
@pytest.mark.parametrize("shape", ["long", "wide"])
def test_what_instruments_and_people_put_around_records(sample, change, shape):
    sample.check(
        sample.save(change(getattr(sample, shape).to_csv(index=False, lineterminator="\n")))
    )


@pytest.mark.parametrize(("step", "last"), [(500, 6500), (1000, 13000)])
def test_thousands_beside_bare_whole_numbers(sample, step, last):
    frame = sample.long.assign(Vce=lambda f: (f["Vce"] * 32).astype(int))
    frame["Hours"] = (frame["Hours"] // 500 * step).map("{:_}".format).str.replace("_", ".")
    assert rulbench.read(sample.save(frame, sep=";"), threshold=80).devices[3].last_seen == last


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
    assert "counts as an age, though it starts at 45000" in caplog.text


def test_cyrillic_among_latin_letters(sample):
    frame = sample.long.assign(Unit=lambda f: "Образец" + f["Unit"])
    sample.check(sample.save(frame.to_csv(index=False).encode("cp1251")), frame["Unit"].unique())


def test_a_date_among_the_titles_does_not_name_the_index(sample):
    fleet = sample.check(sample.save("Date,2021-03-04\n" + sample.long.to_csv()))
    assert not fleet.devices[0].signals


def test_a_record_that_reads_0_1_2_is_no_header(sample):
    path = sample.save(",Cycle,Count\n0,1,2\n1,2,4\n2,3,5\n3,4,7\n")
    assert rulbench.read(path, unlabelled=True).devices[0].health.tolist() == [2, 4, 5, 7]


def test_thousands_in_one_column_settle_them_in_another(sample):
    path = sample.save("Unit;Hours;R\nA;0;1.001\nA;1.000;1.128\nA;2.000;1.379\n")
    assert rulbench.read(path, all_failed=True).devices[0].health.tolist() == [1001, 1128, 1379]


@pytest.mark.parametrize("cell", ["29,49,624,5", "1,23,456,", "1e308"])
def test_cells_that_are_nearly_numbers(sample, cell):
    frame = sample.long.astype(object)
    frame.loc[3, "Vce"] = cell
    assert 'line 5, column "Vce"' in sample.refusal(sample.save(frame, sep=";"))


def test_lakhs(sample):
    path = sample.save("Unit;Hours;R\nA;0;1.5\nA;1,23,456;2.5\nA;12,34,567;3.5\n")
    assert rulbench.read(path, all_failed=True).devices[0].time.tolist() == [0, 123456, 1234567]
