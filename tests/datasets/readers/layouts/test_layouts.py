"""Wide tables, folders and workbooks."""

import openpyxl
import pandas as pd
import pytest

import rulbench

NUMBERED = ("1", "2", "3", "4")


@pytest.mark.parametrize(
    "ids",
    [
        NUMBERED,
        ("A", "D", "H", "S"),
        ("T1", "T2", "T3", "T4"),
        ("007", "008", "010", "011"),
        ("Unit 1", "Unit 2", "Unit 3", "Unit 4"),
        ("Vce_1", "Vce_2", "Vce_3", "Vce_4"),
        ("Cell A", "Cell B", "Cell C", "Cell D"),
        ("red", "green", "blue", "white"),
    ],
    ids=str,
)
@pytest.mark.parametrize("time", ["Hours", "t", "Time (h)", "Betriebsdauer", ""])
def test_wide_headings(sample, ids, time):
    sample.check(sample.save(sample.wide.set_axis([time, *ids], axis=1)), ids)


def test_wide_with_no_header(sample):
    sample.check(sample.save(sample.wide, header=False), ("2", "3", "4", "5"))


def test_wide_with_columns_that_are_no_devices(sample, caplog):
    frame = sample.wide.assign(Mean=2.0, Limit=2.5, Notes=["start", *[""] * 13])
    frame.insert(1, "Ambient temp", [20, 22] * 7)
    assert list(sample.check(sample.save(frame)).devices[0].signals) == ["Ambient temp"]
    assert "missing" not in caplog.text


def test_wide_errors_name_the_devices_column(sample):
    frame = sample.wide.astype(object)
    frame.loc[2, "C3"] = "oops"
    assert 'tests.csv, line 4, column "C3": "oops"' in sample.refusal(sample.save(frame))


def test_wide_with_one_name_twice(sample):
    frame = sample.wide.set_axis(["Hours", "A1", "A1", "C3", "D4"], axis=1)
    assert 'two devices are called "A1"' in sample.refusal(sample.save(frame))


def test_wide_in_two_units(sample):
    frame = sample.wide.set_axis(["Hours", "D1 (V)", "D2 (mV)", "D3 (V)", "D4 (V)"], axis=1)
    assert '"D2 (mV)" is in mV' in sample.refusal(sample.save(frame))


def test_a_time_column_for_each_device(sample):
    blocks = {id: rows.reset_index(drop=True) for id, rows in sample.each.items()}
    pairs = pd.concat(blocks, axis=1)
    sample.check(sample.save(pairs))
    sample.check(sample.save(pairs.set_axis([n for id in blocks for n in ("Hours", id)], axis=1)))
    sample.check(sample.save(pairs.set_axis([f"{n} {id}" for id, n in pairs], axis=1)))


def test_several_quantities_for_each_device(sample):
    frame = sample.long.assign(Temp=sample.noise(80)).pivot(index="Hours", columns="Unit")
    flat = frame.set_axis([f"{id}_{name}" for name, id in frame], axis=1).reset_index()
    merged = frame.swaplevel(axis=1).sort_index(axis=1).rename_axis([None, None], axis=1)
    for path in sample.save(flat), sample.workbook({"a": merged}, index=True):
        assert list(sample.check(path).devices[0].signals) == ["Temp"]
        assert sample.check(path, health_column="Vce").health_name == "Vce"


@pytest.mark.parametrize("heading", ["{}", "{} h", "t={}", "Hour {}"])
def test_a_row_for_each_device(sample, heading):
    frame = sample.wide.set_index("Hours").T.rename(columns=heading.format).reset_index()
    frame.insert(1, "Temp", [85, 125, 105, 85])
    fleet = sample.check(sample.save(frame), conditions=("temp",))
    assert fleet.devices[1].conditions == {"Temp": 125}


def test_one_device_is_not_taken_for_a_wide_table(sample):
    frame = sample.each["A1"].assign(Temp=range(12), Current=[1, 2] * 6)
    assert "--device-column" in sample.refusal(sample.save(frame))


@pytest.mark.parametrize(
    "options", [{}, {"header": False}, {"header": False, "sep": " "}, {"index": True}], ids=str
)
def test_a_folder(sample, options):
    for id, rows in sample.each.items():
        sample.save(rows, f"rig/{id}.csv", **options)
    for litter in ".DS_Store", "._A1.csv", "~$A1.xlsx", "Thumbs.db", "README.txt", "plot.png":
        sample.save(b"\x00\x01 1,2\n", f"rig/{litter}")
    sample.save("Unit,Life\nA1,5500\nB2,3000\n", "rig/results.csv")
    assert sample.check("rig").devices[0].signals == {}


def test_a_folder_whose_files_differ(sample):
    each = sample.each
    sample.save(each["A1"][["Vce", "Hours"]], "rig/A1.CSV", sep=";", decimal=",")
    sample.save(each["B2"].set_axis(["Time (h)", " VCE"], axis=1), "rig/B2.tsv", sep="\t")
    sample.workbook({"Sheet1": each["C3"].assign(Extra=range(9))}, "rig/C3.xlsx")
    sample.save(each["D4"], "rig/D4.txt")
    sample.check("rig")


@pytest.mark.parametrize(
    ("headings", "words"),
    [(["Minutes", "Vce"], "is in minutes"), (["Hours", "Vge"], 'rig/B2.csv has no column "Vce"')],
)
def test_a_file_unlike_the_others_is_named(sample, headings, words):
    for id, rows in sample.each.items():
        sample.save(rows, f"rig/{id}.csv")
    sample.save(sample.each["B2"].set_axis(headings, axis=1), "rig/B2.csv")
    assert words in sample.refusal("rig")


def test_files_that_head_their_readings_with_the_id(sample):
    for id, rows in sample.each.items():
        sample.save(rows.rename(columns={"Vce": id}), f"rig/{id}.csv")
    sample.check("rig")


def test_files_of_one_column(sample):
    for id, rows in sample.each.items():
        sample.save(rows[["Vce"]], f"rig/{id}.txt", header=False)
    sample.check("rig", scale=1 / 500)


def test_long_tables_in_a_folder_are_joined(sample):
    for early, rows in sample.long.groupby(sample.long["Hours"] < 2000):
        sample.save(rows, f"rig/{early}.csv")
    sample.check("rig")


def test_an_id_that_every_file_shares_is_not_the_device(sample):
    for id, rows in sample.each.items():
        sample.save(rows.assign(Part="IRG4"), f"rig/{id}.csv")
    sample.check("rig")


def test_one_device_in_two_files(sample):
    for name in "A1.csv", "A1.txt":
        sample.save(sample.each["A1"], f"rig/{name}")
    assert "rig/A1.csv and rig/A1.txt" in sample.refusal("rig")


@pytest.mark.parametrize("shape", ["long", "wide", "each"])
@pytest.mark.parametrize("way", ["clean", "titled", "notes", "text", "index", "hidden", "totals"])
def test_a_workbook(sample, shape, way):
    sheets = sample.each if shape == "each" else {"Data": getattr(sample, shape)}
    if way == "text":
        sheets = {
            title: frame.map(lambda v: f"{v}".replace(".", ",")) for title, frame in sheets.items()
        }
    corner = {"startrow": 3, "startcol": 1} if way == "titled" else {}
    book = openpyxl.load_workbook(path := sample.workbook(sheets, index=way == "index", **corner))
    for sheet in book.worksheets:
        if way == "titled":
            sheet["B1"], sheet["B2"], sheet["C2"] = "Ageing test 2024", "Load", 40
            sheet.merge_cells("B1:D1")
        if way == "totals":
            sheet.append(["Average", *["=AVERAGE(B2:B9)"] * (sheet.max_column - 1)])
    if way == "notes":
        book.create_sheet("Empty")
        book.create_sheet("Cover", 0).append(["Tested by the night shift"])
        rig = book.create_sheet("Rig")
        for row in ["Temperature", 125], ["Current", 40], ["Period", 3]:
            rig.append(row)
    if way == "hidden":
        book.copy_worksheet(book.worksheets[0]).sheet_state = "hidden"
    book.save(path)
    assert sample.check(path).devices[0].signals == {}


def test_a_sheet_can_be_chosen(sample):
    path = sample.workbook({"Old": sample.long.assign(Vce=sample.noise(1)), "New": sample.long})
    assert "--sheet" in sample.refusal(path)
    assert 'Did you mean "New"' in sample.refusal(path, sheet="Neww")
    sample.check(path, sheet="new")


def test_dates_and_padded_ids_in_a_workbook(sample):
    frame = sample.long.assign(Unit=lambda f: f["Unit"].str[1].astype(int))
    frame["Date"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(frame.pop("Hours"), "h")
    book = openpyxl.load_workbook(path := sample.workbook({"a": frame}))
    for cell in book.active["A"]:
        cell.number_format = "000"
    book.save(path)
    sample.check(path, ("001", "002", "003", "004"), scale=1 / 24)


def test_a_formula_with_no_result_is_not_an_empty_cell(sample):
    book = openpyxl.load_workbook(path := sample.workbook({"Data": sample.long}))
    book.active["C5"] = "=C4+0.0625"
    book.save(path)
    assert 'sheet "Data", row 5, column "Vce": "=formula" has no saved' in sample.refusal(path)


def test_conditions_and_failures_from_a_sheet_about_the_devices(sample):
    about = pd.DataFrame({"Unit": list(sample.each), "Temp": [1, 2, 3, 4], "Failed": [1, 1, 1, 0]})
    for sheets in sample.each, {"Data": sample.long}, {"Data": sample.wide}:
        path = sample.workbook({"Devices": about[::-1], **sheets})
        fleet = sample.check(path, threshold=None, failed_column="Failed", conditions=("Temp",))
        assert [device.conditions["Temp"] for device in fleet.devices] == [1, 2, 3, 4]


def test_an_empty_folder(sample):
    sample.save(b"", "rig/photo.jpg")
    with pytest.raises(rulbench.InputError, match=r"only photo\.jpg"):
        rulbench.read("rig", all_failed=True)


def test_facts_below_a_wide_tables_ids(sample):
    facts = "\nTemperature,85,125,105,85\nFailed,yes,yes,yes,no\n"
    path = sample.save(sample.save(sample.wide).read_text().replace("\n", facts, 1))
    fleet = sample.check(path, threshold=None, failed_column="Failed", conditions=("Temperature",))
    assert [device.conditions["Temperature"] for device in fleet.devices] == [85, 125, 105, 85]


def test_gaps_and_zeros_in_a_wide_table_are_reported(sample, caplog):
    frame = sample.wide.fillna({"B2": 0})
    frame.loc[[0, 4], "A1"] = None
    rulbench.read(sample.save(frame), all_failed=True)
    assert "dropped 2 records" in caplog.text
    assert 'line 9, column "B2": the zeros' in caplog.text


def test_tables_printed_in_columns(sample):
    sample.check(sample.save(sample.long.to_string(), "long.txt"))
    sample.check(sample.save(sample.wide.to_string(index=False, na_rep=""), "wide.txt"))


@pytest.mark.parametrize(
    "ids",
    [
        ("DUT (1)", "DUT (2)", "DUT (3)", "DUT (4)"),
        ("Spec 1", "Spec 2", "Spec 3", "Spec 4"),
        ("CYC01", "CYC02", "CYC03", "CYC04"),
        ("Ref 1", "Ref 2", "Low load 1", "Low load 2"),
    ],
    ids=str,
)
def test_wide_headings_that_look_like_something_else(sample, ids):
    sample.check(sample.save(sample.wide.set_axis(["Hours", *ids], axis=1)), ids)


def test_a_wide_table_of_numbered_quantities(sample):
    frame = sample.wide.set_axis(["Hours", "Vce1", "Vce2", "Vce3", "Vce4"], axis=1)
    frame = frame.assign(**{f"Temp{i}": frame[f"Vce{i}"] + 80 for i in "1234"})
    assert list(sample.check(sample.save(frame), "1234").devices[0].signals) == ["Temp"]


def test_sheets_that_repeat_or_average_the_others_are_no_devices(sample):
    extra = {"Chart": sample.wide, "Average": sample.each["A1"]}
    sample.check(sample.workbook(extra | sample.each))
    sample.check(sample.workbook({"Pivot": sample.wide, "Raw": sample.long}))


def test_bare_tables_may_start_in_any_column(sample):
    with pd.ExcelWriter("tests.xlsx") as writer:
        for i, (id, rows) in enumerate(sample.each.items()):
            rows.to_excel(writer, sheet_name=id, header=False, index=False, startcol=i)
    sample.check("tests.xlsx")


def test_the_operator_in_a_devices_own_file_is_no_device(sample):
    for id, rows in sample.each.items():
        sample.save(
            rows.assign(Name=rows["Hours"].mod(1000).map({0: "x", 500: "y"})), f"rig/{id}.csv"
        )
    sample.check("rig")


def test_a_shuffled_index_is_not_the_time(sample):
    frame = sample.wide.rename(columns={"Hours": "Stops"}).sample(frac=1, random_state=0)
    sample.check(sample.save(frame, index=True))
