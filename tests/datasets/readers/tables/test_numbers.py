"""Numbers as different countries write them."""

import pytest

import rulbench


def test_a_thousand_or_one_is_asked(sample):
    path = sample.save('unit,hours,wear\na,0,"1,000"\na,1,"2,125"\na,2,"3,250"\n')
    assert 'line 2, column "wear"' in sample.refusal(path)
    for mark, last in ("comma", 3.25), ("point", 3250):
        assert rulbench.read(path, all_failed=True, decimal=mark).devices[0].health[-1] == last


@pytest.mark.parametrize(("step", "last"), [(500, 6500), (1000, 13000)])
def test_thousands_beside_bare_whole_numbers(sample, step, last):
    frame = sample.long.assign(Vce=lambda f: (f["Vce"] * 32).astype(int))
    frame["Hours"] = (frame["Hours"] // 500 * step).map("{:_}".format).str.replace("_", ".")
    assert rulbench.read(sample.save(frame, sep=";"), threshold=80).devices[3].last_seen == last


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
