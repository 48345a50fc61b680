"""The site's files, and the site in headless Chromium."""

import dataclasses
import functools
import http.server
import re
import shutil
import threading
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rulbench
from fleets import run
from made_up_results import results_on
from rulbench_leaderboard.results import BoardResult
from rulbench_leaderboard.site.build import build_site
from rulbench_leaderboard.site.files import dataset_page, predictor_page, slug

NAMES = ["<script>", "[red]", "=1+1", "a|b", "50%_x", "$x$", "../x", '"><img src=//x onerror=f()>']
LONG = "w" * 90
SECRET = 731.246  # a health value, which no page may hold


def oracle(name, miss):
    """It reads the life from a condition, and is late by `miss`: that is its CRPS."""

    def predict(self, history):
        return rulbench.Prediction.point(history.conditions["life"] - history.time[-1] + miss)

    def explain(self):
        return {"level": SECRET}

    members = {"name": name, "predict": predict, "explain": explain}
    return type("Oracle", (rulbench.Predictor,), members)


def fleet(ids):
    lives = dict(zip(ids, (20, 26, 30, 40), strict=True))
    devices = [
        rulbench.Device(id, range(life), np.full(life, SECRET), life, conditions={"life": life})
        for id, life in lives.items()
    ]
    return rulbench.Fleet(devices, time_unit="<b>h")


@functools.cache
def results():
    """None is installed but the baseline. "partial" lacks a data set, and so has no rank."""
    misses = {"m10": 1, "m9": 2, "worst": 25, LONG: 3} | {n: 4 + i for i, n in enumerate(NAMES)}
    fleets = {"../x": fleet(NAMES[:4]), "<script>": fleet(NAMES[4:])}
    ran = [
        *run([oracle(name, miss) for name, miss in misses.items()], fleets),
        run(oracle("partial", 0.5), {"../x": fleets["../x"]})[-1],
    ]
    return tuple(map(BoardResult.of, ran))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("host") / "user" / "project"
    build_site(results(), folder)
    return folder


def few():
    return [result for result in results() if result.name in ("fleet-life", "m10", "m9")]


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, *names):
        return [found[name] for _, found in self.tags for name in names if name in found]


def test_there_is_a_page_for_each_name_and_nothing_outside_the_folder(site):
    pages = {predictor_page(r.name) for r in results()} | set(
        map(dataset_page, ["../x", "<script>"])
    )
    assert len(pages) == 14 + 2
    expected = {"index.html", "rulbench.css", "rulbench.js", *pages}
    assert set(contents(site.parent.parent)) == {f"user/project/{page}" for page in expected}


def test_every_link_is_relative_and_leads_somewhere(site):
    pages = {path.resolve(): Page(path) for path in site.rglob("*.html")}
    for path, page in pages.items():
        for link in page.values("href", "src"):
            if not link.startswith("data:"):
                address, _, anchor = link.partition("#")
                target = (path.parent / address).resolve() if address else path
                assert target.is_file()
                assert target.is_relative_to(site.resolve())
                assert not anchor or anchor in pages[target].values("id")


def test_names_stay_text(site):
    for path in site.rglob("*.html"):
        tags = [tag for tag, _ in Page(path).tags]
        assert (tags.count("script"), tags.count("img")) == (1, 0)
    assert all(name in Page(site / "index.html").text for name in NAMES)
    shown = Page(site / dataset_page("../x")).text + Page(site / dataset_page("<script>")).text
    assert all(f"Device {name}" in shown for name in NAMES)
    assert "RUL (<b>h)" in shown


def test_no_page_holds_a_signal(site):
    assert not any(b"731.2" in content for content in contents(site).values())


def test_a_plot_puts_the_estimate_where_it_belongs(site):
    """Here "partial" leads. On the first device, of life 20, it starts at 20.5."""
    page = Page(site / dataset_page("../x"))
    truth, estimate = (
        next(
            [int(number) for number in re.findall(r"-?\d+", found["d"])]
            for _, found in page.tags
            if found.get("class") == role and "l" in found["d"]
        )
        for role in ("truth", "estimate")
    )
    floor = truth[1] + truth[3]
    assert (floor - estimate[1]) / (floor - truth[1]) == pytest.approx(20.5 / 20, abs=0.01)
    assert sum(estimate[::2]) / truth[2] == pytest.approx(19 / 20, abs=0.005)


@pytest.mark.parametrize("value", [-5.0, 0.0, 5e-324, 1e30, 1.7e308])
def test_a_file_with_absurd_predictions_does_not_stop_the_site(value):
    baseline, result = (r for r in few() if r.name != "m9" and r.dataset == "../x")
    curves = [
        dataclasses.replace(curve, **{field: np.full(len(curve.time), value)})
        for curve, field in zip(
            result.sample.curves, ["time", "true_rul", "median", "high"], strict=True
        )
    ]
    sample = dataclasses.replace(result.sample, curves=curves)
    build_site([baseline, dataclasses.replace(result, load_sample=lambda: sample)], Path("site"))
    drawn = Page(Path("site", dataset_page("../x"))).values("d")
    assert drawn
    assert not re.search(r"nan|inf|\d{7}", "".join(drawn))


def test_cards_come_from_the_installed_plugin_and_not_from_a_namesake(site):
    assert "publisher's own" in Page(site / predictor_page("m9")).text
    assert "Weibull" in Page(site / predictor_page("fleet-life")).text
    [result] = run("fleet-life", "xie-igbt", every=2000)
    build_site([BoardResult.of(result)], Path("ours"))
    text = Page(Path("ours", dataset_page("xie-igbt"))).text
    assert all(fact in text for fact in ("Cranfield", "Reconstructed", "3,208 to 7,449", "5.2 V"))
    packages = {"dataset": {"package": "another", "version": "1"}}
    build_site([BoardResult.of(dataclasses.replace(result, packages=packages))], Path("theirs"))
    text = Page(Path("theirs", dataset_page("xie-igbt"))).text
    assert "not installed" in text
    assert "Cranfield" not in text


def test_other_protocols_get_boards_of_their_own_and_in_sample_is_labelled():
    predictor, fleets = oracle("m10", 1), {"../x": fleet(NAMES[:4])}
    others = [*run(predictor, fleets, protocol="in-sample"), *run(predictor, fleets, test="[red]")]
    build_site([*few(), *map(BoardResult.of, others)], Path("site"))
    for address in ("index.html", dataset_page("../x"), predictor_page("m10")):
        page = Page(Path("site", address))
        assert "scored on the devices it was fitted on" in page.text
        assert "holdout of [red]" in page.text
        assert len(page.values("id")) == len(set(page.values("id")))


def test_the_same_results_give_the_same_files_in_any_order(site):
    build_site(results()[::-1], Path("again"))
    assert contents("again") == contents(site)


def test_a_rebuild_removes_our_stale_pages_and_keeps_the_files_of_others():
    build_site(few(), Path("site"))
    shutil.copy("site/predictors/m9.html", "site/predictors/saved.html")
    Path("site/CNAME").write_text("mine")
    before = contents("site")
    build_site([result for result in few() if result.name != "m9"], Path("site"))
    after = contents("site")
    assert before.keys() - after.keys() == {"predictors/m9.html"}
    assert all(after[name] == before[name] for name in ("CNAME", "predictors/saved.html"))


@pytest.mark.parametrize("name", ["index.html", "predictors/m9.html", "datasets"])
def test_a_file_of_another_in_the_way_is_refused_and_nothing_is_written(name):
    Path("site", name).parent.mkdir(parents=True)
    Path("site", name).write_text("mine")
    with pytest.raises(rulbench.InputError, match=Path(name).name):
        build_site(few(), Path("site"))
    assert contents("site") == {name: b"mine"}


def test_publish_builds_the_site_from_the_published_files(bench):
    flags = ("--dataset", "sim-mosfet:devices=3", "--every", "30", "--jobs", "1", "--verbose")
    assert bench("run", "--predictor", "ekf", *flags).code == 0
    assert bench("publish", "--site", "site").code == 0
    first = contents("site")
    assert "Device 1" in Page(Path("site", dataset_page("sim-mosfet:devices=3"))).text
    text = Page(Path("site", dataset_page("sim-mosfet:devices=3"))).text
    named = set(re.findall(r"bench verify (results/\S+)", text))
    assert named == {name for name in contents("leaderboard") if name != "README.md"}
    assert bench("publish", "--site", "site").code == 0
    assert contents("site") == first


@given(st.text(), st.text())
def test_any_name_has_a_safe_address_of_its_own(name, other):
    assert re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,70}", slug(name))
    for variant in (other, name.upper(), name + "."):
        assert (slug(name) == slug(variant)) == (name == variant)


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("needs a browser: no chromium on PATH")
    driver = pytest.importorskip("playwright.sync_api", reason="needs playwright to drive chromium")
    with driver.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=program, args=["--disable-quic"])
        yield launched
        launched.close()


@pytest.fixture(scope="module")
def tab(browser):
    return browser.new_page()


@pytest.fixture
def index(tab, site):
    tab.set_viewport_size({"width": 1200, "height": 800})
    tab.emulate_media(color_scheme="light")
    tab.goto((site / "index.html").as_uri())
    return tab


def names_in(page, table):
    return page.locator(f"{table} tbody th a").all_text_contents()


def test_columns_sort_both_ways_by_mouse_and_by_keyboard(index):
    ranked = names_in(index, ".overall")
    assert (ranked[0], ranked[1], ranked[-1]) == ("m10", "m9", "worst")
    index.locator(".overall button", has_text="Predictor").click()
    by_name = names_in(index, ".overall")
    assert by_name.index("fleet-life") < by_name.index("m9") < by_name.index("m10")
    index.keyboard.press("Tab")
    index.keyboard.press("Enter")
    assert names_in(index, ".overall") == ranked
    index.keyboard.press("Space")
    assert names_in(index, ".overall") == ranked[::-1]
    [sorted_by] = index.locator(".overall [aria-sort]").all()
    assert (sorted_by.inner_text(), sorted_by.get_attribute("aria-sort")) == ("Skill", "ascending")


def test_a_missing_score_sorts_last_either_way(index):
    for first in ("m10", "worst"):
        index.locator(".matrix button", has_text="<script>").click()
        names = names_in(index, ".matrix")
        assert (names[0], names[-1]) == (first, "partial")


def test_an_interval_is_drawn_around_its_skill_on_the_right_side_of_zero(tab, site):
    tab.goto((site / dataset_page("../x")).as_uri())
    zero, interval, dot = (
        tab.locator(f".scores tbody {part}").first.evaluate("e => e.getBBox().x")
        for part in (".zero", ".range", "circle")
    )
    assert zero < interval < dot + 4.5


def test_a_cell_of_the_skill_table_opens_its_plots(index):
    index.locator(".matrix tbody tr", has_text="worst").locator("td a").first.click()
    index.locator("details:target figure").first.wait_for(state="visible", timeout=20_000)
    assert index.locator("details:target .name").inner_text() == "worst"


def test_many_data_sets_show_as_domains_and_a_domain_opens_its_data_sets(tab):
    rows = {"m": [5, 5], "m:k=2": [4, 4]}
    common = {"path": Path("published.json"), "parameters": {"paper": False}, "revisions": {}}
    results = [
        r for n in range(6) for r in results_on(f"d{n}", rows, domain=NAMES[n % 2], **common)
    ]
    build_site(results, Path("site"))
    tab.goto(Path("site/index.html").absolute().as_uri())
    assert names_in(tab, ".overall") == ["m", "fleet-life"]
    assert names_in(tab, ".every") == ["m:k=2", "m", "fleet-life"]
    assert tab.locator(".overall th.shaded").all_text_contents() == NAMES[:2]
    cells = tab.locator(".overall tbody tr").first.inner_text().split()
    assert (cells[2], cells[-3:]) == ("adapted", ["6", "+0.50", "+0.50"])
    assert "~80%" in tab.locator(".every tbody tr").first.text_content()
    tab.locator(".overall td.shaded a").first.click()
    tab.locator("details:target table").wait_for(state="visible", timeout=20_000)
    assert tab.locator("details:target th.shaded").all_text_contents() == ["d0", "d2", "d4"]


@pytest.fixture
def served(site):
    """The site under a sub-path, as on GitHub Pages."""
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=site.parent.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/user/project/"
        server.shutdown()


PAGES = ["index.html", dataset_page("<script>"), predictor_page(LONG), predictor_page(NAMES[-1])]


def test_no_request_leaves_the_folder_and_none_fails(browser, site, served):
    page, asked, faults = browser.new_page(), [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("response", lambda response: response.status < 400 or faults.append(response.url))
    for event in ("requestfailed", "pageerror", "console", "dialog"):
        page.on(event, lambda fault: faults.append(fault))
    for root in (site.as_uri() + "/", served):
        asked.clear()
        for address in PAGES:
            page.goto(root + address)
        assert set(asked) == {root + name for name in (*PAGES, "rulbench.css", "rulbench.js")}
    page.close()
    assert not faults


@pytest.mark.parametrize("address", PAGES)
def test_no_page_scrolls_sideways_on_a_phone(tab, site, address):
    tab.set_viewport_size({"width": 320, "height": 640})
    tab.goto((site / address).as_uri())
    assert tab.evaluate("document.documentElement.scrollWidth") <= 320
    drawn = tab.locator("td.interval").first.bounding_box()
    assert drawn["x"] + drawn["width"] <= 320


def test_only_a_table_that_is_cut_off_says_to_scroll(index):
    hint = index.locator(".swipe").first
    for width, state in ((320, "visible"), (1200, "hidden")):
        index.set_viewport_size({"width": width, "height": 640})
        hint.wait_for(state=state, timeout=20_000)
        table, frame = (
            index.locator(each).first.bounding_box() for each in ("table", ".scrolling")
        )
        assert (table["width"] > frame["width"]) == (state == "visible")


def luminance(colour):
    """WCAG 2's relative luminance."""
    channels = np.array(re.findall(r"[\d.]+", colour)[:3], float) / 255
    linear = np.where(channels <= 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)
    return linear @ [0.2126, 0.7152, 0.0722]


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_text_and_plots_are_legible_in_light_and_dark(tab, site, scheme):
    tab.emulate_media(color_scheme=scheme)
    tab.goto((site / dataset_page("../x")).as_uri())

    def of(selector, style):
        return luminance(tab.locator(selector).first.evaluate(f"e => getComputedStyle(e).{style}"))

    page = of("body", "backgroundColor")
    assert (page < 0.05) if scheme == "dark" else (page > 0.9)
    inks = [of(text, "color") for text in ("h1", ".note", "tbody a")]
    inks += [of(".truth", "stroke"), of(".estimate", "stroke"), of(".chart text", "fill")]
    for ink in inks:
        assert (max(ink, page) + 0.05) / (min(ink, page) + 0.05) >= 4.5
