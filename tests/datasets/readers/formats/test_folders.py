"""Archives, and text files with an instrument's extension."""

import gzip
import shutil
import zipfile
from pathlib import Path

import pytest


def zipped(name, files, **options):
    with zipfile.ZipFile(name, "w", **options) as archive:
        for member, content in files.items():
            archive.writestr(member, content)
    return name


def as_text(frame):
    return frame.to_csv(index=False).encode()


@pytest.mark.parametrize("name", ["a.csv", "a.mpt", "a.xlsx", "a"])
def test_gzip(sample, cells, name):
    plain = sample.workbook({"a": cells.wide()}) if "xlsx" in name else sample.save(cells.wide())
    cells.check(sample.save(gzip.compress(plain.read_bytes()), f"{name}.gz"))


def test_a_folder_with_some_files_packed(sample, cells):
    for id, rows in cells.each().items():
        if id > "C1":
            sample.save(gzip.compress(as_text(rows)), f"rig/{id}.csv.gz")
        if id < "C3":
            sample.save(rows, f"rig/{id}.csv")
    assert [device.id for device in cells.check("rig").devices] == list(cells.each())


@pytest.mark.parametrize(
    "member", ["{}.csv", "export/{}.csv", "export/{}/log.csv", "a\\{}.csv", "../../{}.csv"]
)
def test_a_zip_is_a_folder(cells, member):
    files = {member.format(id): as_text(rows) for id, rows in cells.each().items()}
    Path("a/b").mkdir(parents=True)
    fleet = cells.check(zipped("a/b/rig.zip", files | {"__MACOSX/._C1.csv": b"\0\5"}))
    assert [device.id for device in fleet.devices] == list(cells.each())
    assert not list(Path().rglob("*.csv"))


def test_a_zip_with_one_table_and_a_readme(cells):
    cells.check(zipped("a.zip", {"README.txt": "Four cells.", "a.csv": as_text(cells.wide())}))


def test_a_zip_for_each_device(cells):
    Path("rig").mkdir()
    for id, rows in cells.each().items():
        zipped(f"rig/{id}.zip", {"log.csv": as_text(rows)})
    cells.check("rig")
    cells.check(shutil.make_archive("all", "zip", "rig"))


def test_a_zip_beside_its_unpacked_files(sample, cells):
    sample.save(cells.long(), "rig/a.csv")
    zipped("rig/a.zip", {"a.csv": as_text(cells.long())})
    cells.check("rig")


def test_archives_that_cannot_be_read(sample, cells):
    text = as_text(cells.long())
    whole = Path(zipped("a.zip", {"a.csv": text})).read_bytes()
    assert "cut.zip is damaged" in cells.refusal(sample.save(whole[:-30], "cut.zip"))
    assert "b.zip is damaged" in cells.refusal(sample.save(whole.replace(b"C2", b"C7"), "b.zip"))
    assert "a.csv.gz is damaged" in cells.refusal(sample.save(gzip.compress(text)[:-9], "a.csv.gz"))
    assert "Unpack" in cells.refusal(sample.save(gzip.compress(text), "a.tar.gz"))
    assert "Unpack" in cells.refusal(zipped("c.zip", {"a.csv": text}, compression=zipfile.ZIP_LZMA))
    assert "pickle" in cells.refusal(zipped("d.zip", {"a.pkl": b""}))
    assert "e.zip holds no" in cells.refusal(zipped("e.zip", {}))


@pytest.mark.parametrize("name", ["{id}.mpt", "{id}.DTA", "{id}.lvm", "test.00{n}", "{id}_0.5C"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_instruments_extension(sample, cells, name, encoding):
    for n, (id, rows) in enumerate(cells.each().items()):
        text = "EXPORT v2\n" + rows.to_csv(index=False, sep="\t")
        sample.save(text.encode(encoding), "rig/" + name.format(id=id, n=n))
        sample.save(bytes(range(256)), f"rig/{id}.mpr")
    sample.save("x = [1, 2, 3]\n1, 2\n3, 4\n", "rig/plot.py")
    cells.check("rig")
    cells.check(sample.save(cells.long(), "all.mpt"))


def test_other_extensions_beside_csv_files(sample, cells):
    for id, rows in cells.each().items():
        sample.save(rows, f"rig/{id}.{'mpt' if id == 'C3' else 'csv'}")
    sample.save("Step,Seconds,Volts\n1,10,4.2\n2,20,2.5\n3,30,4.2\n", "rig/plan.sch")
    cells.check("rig")


def test_a_file_that_is_no_table_is_left_to_plugins(sample, cells):
    assert "no installed plugin" in cells.refusal(sample.save(bytes(range(256)), "a.h5"))
