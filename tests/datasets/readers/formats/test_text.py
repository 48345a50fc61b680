"""Text files as people save them give the clean file's fleet."""

import codecs
import re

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
    "gap",
    ["", "NaN", "n/a", "#N/A", "-", "*", "***", "#WERT!", "#¡DIV/0!", "\\N", "-999", "9.9E+37"],
)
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
        ("A1,500,2.9", 'line 4, column "Vce": "2.9" is a second reading of device "A1"'),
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


def test_cyrillic_among_latin_letters(sample):
    frame = sample.long.assign(Unit=lambda f: "Образец" + f["Unit"])
    sample.check(sample.save(frame.to_csv(index=False).encode("cp1251")), frame["Unit"].unique())


def test_a_date_among_the_titles_does_not_name_the_index(sample):
    fleet = sample.check(sample.save("Date,2021-03-04\n" + sample.long.to_csv()))
    assert not fleet.devices[0].signals


def test_a_record_that_reads_0_1_2_is_no_header(sample):
    path = sample.save(",Cycle,Count\n0,1,2\n1,2,4\n2,3,5\n3,4,7\n")
    assert rulbench.read(path, unlabelled=True).devices[0].health.tolist() == [2, 4, 5, 7]


@pytest.mark.parametrize(
    "notes",
    [
        "\n,at 10,at 20\n,1.81,1.42\n",
        "\n\n,585 cycles,500 cycles,350\n,0.6,0.7,0.9\n",
        "\nSlope,-0.03,-0.02\nLife,14,16\n",
        ",Fit,Fit\n,0.99,0.98\n",
        "\nTested to the customer's plan\n2024\n,1.2,1.1\n",
    ],
    ids=range(5),
)
@pytest.mark.parametrize("layout", ["long", "wide"])
def test_side_calculations_below_the_table(sample, cells, notes, layout):
    frame = cells.wide() if layout == "wide" else cells.long()[["Cycle", "Capacity", "Cell"]]
    notes = notes.replace(",350", "").replace(",0.9\n", "\n") if layout == "long" else notes
    cells.check(sample.save(sample.save(frame).read_text() + notes))


def test_a_slip_in_the_last_time_is_no_note(sample, cells):
    assert '"2A" is not a number' in cells.refusal(
        sample.save(sample.save(cells.long()).read_text() + "C4,2A,1.4\n")
    )


@pytest.mark.parametrize(
    "line",
    [
        "Steps," + ",".join(f"mode=CC{i}" for i in range(30)),
        "Calibration," + ",".join(str(i / 7) for i in range(30)),
        ",".join(map(str, range(100, 130))),
        "Channel,Start time,Schedule,Creator,Mass,Comment\n3,2024-01-05,a.sdu,JS,45,none",
    ],
    ids=range(4),
)
@pytest.mark.parametrize("below", ["", "[Data]\n"])
def test_a_wide_line_above_the_header(sample, cells, line, below):
    cells.check(sample.save(f"[Protocol]\n{line}\n{below}" + sample.save(cells.long()).read_text()))
