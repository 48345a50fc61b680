"""Groups of data sets: `all`, `measured` and the domains."""

from pathlib import Path

import pytest

import rulbench

DOMAINS = {
    "power-electronics": "capacitor-storage igbt-modules nasa-igbt nasa-mosfet",
    "optoelectronics": "gaas-laser infrared-led led-a perovskite-film rf-amplifier",
    "batteries": "aachen-battery harris-battery isu-battery lfp-battery nasa-battery tju-battery "
    "xjtu-battery",
    "machines": "femto-bearing nasa-milling",
    "materials": "alloy-a bonded-joint creep gfrp-fatigue",
}
PLUGIN = """
import rulbench

class Mine(rulbench.Dataset):
    "My own."
    name = {name!r}
    {line}
    def load(self):
        return rulbench.dataset("sim-mosfet", devices=3)

@rulbench.hookimpl
def rulbench_datasets():
    return [Mine]
"""


def plugin(name="mine", line='domain = "pumps"'):
    Path("mine.py").write_text(PLUGIN.format(name=name, line=line))
    return "--plugin", "mine.py"


def run(bench, dataset, *words):
    return bench(
        "run", "--predictor", "fleet-life", "--dataset", dataset, "--json", "--jobs", 1, *words
    )


def test_the_members_of_each_group():
    for domain, members in DOMAINS.items():
        assert rulbench.dataset_names(domain) == members.split()
    measured = rulbench.dataset_names("measured")
    assert measured == sorted(" ".join(DOMAINS.values()).split())
    assert len(measured) == 22
    assert {*rulbench.registered("dataset")} - {*rulbench.dataset_names("all")} == {"khoury-igbt"}


def test_other_names_stay_in_their_order_and_none_comes_twice():
    names = rulbench.dataset_names(["nasa-milling", "my file.csv", "machines", "x:seed=1"])
    assert names == ["nasa-milling", "my file.csv", "femto-bearing", "x:seed=1"]


def test_a_plugins_domain_is_a_group_and_is_stored_with_its_results(bench):
    [result] = run(bench, "pumps", *plugin()).json["results"]
    assert (result["dataset"], result["domain"]) == ("mine", "pumps")
    assert [r.domain for r in rulbench.stored_results(datasets="pumps")] == ["pumps"]
    assert not rulbench.stored_results(datasets="batteries")
    assert bench("show", "mine", "--json").json["cards"][0]["domain"] == "pumps"


def test_a_plugin_can_have_a_parameter_called_domain(bench):
    assert run(bench, "mine:domain=2", *plugin(line="domain: int = 1")).code == 0


@pytest.mark.parametrize("name", ["batteries", "measured"])
def test_a_data_set_with_a_groups_name_runs_with_a_warning(bench, name):
    finished = run(bench, name, *plugin(name))
    assert [result["dataset"] for result in finished.json["results"]] == [name]
    assert "has the name of a group" in finished.err
    assert "has the name of a group" in bench("list").err


def test_all_is_always_the_group(bench):
    assert "now means the group" in bench("list", *plugin("all")).err
    assert "xie-igbt" in rulbench.dataset_names("all")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("run", "--dataset", "bateries"), 'Did you mean "batteries"?'),
        (("data", "fetch", "mesured"), 'Did you mean "measured"?'),
        (("show", "machines"), "Choose from: femto-bearing, nasa-milling."),
        (("run", "--dataset", "machines:seed=1"), "is a group of data sets"),
        (("new-plugin", "batteries", "--kind", "dataset"), "already in use"),
    ],
)
def test_a_group_in_the_wrong_form_or_place_is_explained(bench, words, message):
    finished = bench(*words)
    assert finished.code == 2
    assert message in " ".join(finished.err.split())


def test_the_list_has_a_line_for_each_data_set_under_its_domain(bench):
    sections = [part.splitlines() for part in bench("list", "datasets").out.split("\n\n")]
    listed = {lines[0].split()[-1]: [line.split()[0] for line in lines[1:]] for lines in sections}
    for domain, members in DOMAINS.items():
        assert listed[domain] == members.split()


def test_fetch_and_inspect_take_groups(mirror, bench):
    assert bench("data", "fetch", "machines", "--to", "lab").code == 0
    assert sorted(path.name for path in Path("lab").iterdir()) == DOMAINS["machines"].split()
    fleets = bench("data", "inspect", "machines", "--json").json["fleets"]
    assert [fleet["name"] for fleet in fleets] == DOMAINS["machines"].split()
