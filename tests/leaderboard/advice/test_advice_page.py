import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import rulbench
from accelerated import accelerated
from rulbench import Device, Fleet
from rulbench_leaderboard.advice.page import _in_words, page
from rulbench_leaderboard.advice.panels import device_panel, life_stress_panel

MARKUP = '<script>alert(1)</script>"><img src=x onerror=alert(2)>'
STRESS = "Temp (°C) </style><b>"


@pytest.fixture(scope="module")
def advice(tmp_path_factory):
    """300 devices: one has failed, one is past the threshold, and one has a name that is markup."""
    rng = np.random.default_rng(0)
    history, in_service = accelerated(rng)
    devices = []
    for name in [MARKUP, "x" * 90, "a\u202eb", *range(295)]:
        past, _ = in_service(celsius := rng.integers(55, 130), rng.uniform(0, 0.9))
        devices.append(Device(name, past.time, past.health, None, {}, {STRESS: celsius}))
    devices += [
        Device("broken", [0, 9], [100, 110], 9, {}, {STRESS: 105}),
        Device("worn", [0, 9], [100, 160], None, {}, {STRESS: 105}),
    ]
    renamed = [d.replace(conditions={STRESS: d.conditions["Temp (°C)"]}) for d in history.devices]
    history = Fleet(renamed, 150, "hours", health_name=MARKUP)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RULBENCH_STORE", str(tmp_path_factory.mktemp("store")))
        return rulbench.advise(history, Fleet(devices), "stress-life", within=2000, jobs=1)


def test_the_plan_comes_first_and_in_the_order_of_replacement(advice):
    html = page(advice)
    assert re.findall(r'<section id="(\w+)"', html) == ["plan", "devices", "stress", "trust"]
    assert re.findall(r'href="#device-\d+">([^<]*)', html)[:2] == ["worn", "broken"]
    times = [each.replace_in for each in advice.devices[2:]]
    assert times == sorted(times)
    assert f"Replace {times.count(0) + 2} devices now" in html
    assert html.count("<figure>") == 301
    assert len(html) < 800_000
    assert not re.search(r"\b(nan|inf|None)\b", html)


def test_a_devices_plot_shows_its_own_numbers(advice):
    forecast = advice.devices[-1]
    [device] = [d for d in advice.in_service.devices if d.id == forecast.device]
    marks = device_panel(device, forecast, advice.history).marks
    by_role = {(mark.role, mark.series): mark for mark in marks}
    assert by_role["band", 0].x - forecast.age == pytest.approx([forecast.q10, forecast.q90])
    assert by_role["series", 1].x[0] - forecast.age == pytest.approx(forecast.replace_in)
    assert by_role["curve", 0].y.tolist() == device.health.tolist()
    assert by_role["threshold", 0].y[0] == 150


def test_the_law_runs_through_the_tested_lives_to_the_coolest_device(advice):
    marks = {mark.role: mark for mark in life_stress_panel(advice, STRESS).marks}
    law, lives, band = marks["estimate"], marks["failure"], marks["band"]
    assert (law.x[0], law.x[-1]) == (55, 145)
    assert abs(np.nanmean(lives.y - np.interp(lives.x, law.x, law.y))) < 0.03
    assert band.upper[0] - band.y[0] > 2 * (band.upper[-1] - band.y[-1])


@pytest.mark.parametrize(
    ("time", "unit", "words"),
    [
        (83_500, "hours", "9.5 years"),
        (90, "days", "3.0 months"),
        (30, "hours", ""),
        (30, "days", ""),
        (1e6, "cycles", ""),
    ],
)
def test_long_times_in_words(time, unit, words):
    assert _in_words(time, unit) == words


def test_a_fleet_with_lives_alone_and_no_answers_has_a_page():
    class Mute(rulbench.Predictor):
        def predict(self, history):
            return None

    history = Fleet(Device(n, [0], [0], n) for n in (8, 9, 10))
    rulbench.advise(history, Fleet([Device("a", [0], [0])]), Mute, within=5, report="plan.html")
    html = Path("plan.html").read_text("utf-8")
    assert "with no answer" in html
    assert "needs replacing" not in html


def test_in_a_browser(advice):
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs a browser: no chromium on PATH")
    driver = pytest.importorskip("playwright.sync_api", reason="needs playwright to drive chromium")
    (file := Path("plan.html").absolute()).write_text(page(advice), "utf-8")
    with driver.sync_playwright() as playwright:
        tab, requests = playwright.chromium.launch(executable_path=program).new_page(), []
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(file.as_uri())
        assert requests == [file.as_uri()]
        assert tab.locator("script, img").count() == 0
        names = tab.locator("tbody th").all_inner_texts()
        assert len(names) == 300
        assert {MARKUP, "a\\u202eb"} < set(names)
        for width in (360, 1200):
            tab.set_viewport_size({"width": width, "height": 800})
            assert tab.evaluate("document.documentElement.scrollWidth") <= width
        assert not tab.locator("#device-300").is_visible()
        tab.locator("tbody a").last.click()
        assert tab.locator("#device-300").is_visible()
        tab.emulate_media(media="print")
        tab.set_viewport_size({"width": 690, "height": 800})  # A4, less its margins
        table = tab.locator(".scrolling")
        assert table.evaluate("e => e.scrollHeight <= e.clientHeight + 1")
        assert table.evaluate("e => e.scrollWidth <= e.clientWidth + 1")
