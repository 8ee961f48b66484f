"""The pages of work under way, as a browser shows them."""

import json
import re
import subprocess
from contextlib import contextmanager

import pytest
from conftest import wait_for

ENDLESS = [
    "okr",
    "--backend=cpu",
    "--threads=1",
    "--set=network.grid=[16,16]",
    "--set=phases.train.duration=100 days",
]


@pytest.fixture
def page(browser):
    page, logged = browser.new_page(offline=True), []
    page.on("console", lambda message: logged.append(message.text))
    page.on("pageerror", logged.append)
    yield page
    page.close()
    assert logged == []


@contextmanager
def under_way(binary, command, out):
    words = [binary, *command.split(), *ENDLESS, "--out", out]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        try:
            wait_for(
                lambda: (out / "report.html").exists() or process.poll() is not None, "the report"
            )
            assert process.poll() is None, process.stderr.read()
            yield process
        finally:
            process.kill()


def cycle_on(page):
    return int(re.search(r"cycle (\d+)/", page.inner_text("main"))[1])


def test_a_runs_page_follows_it_to_its_end(binary, flocculus, page, tmp_path):
    with under_way(binary, "run", tmp_path) as process:
        page.goto((tmp_path / "report.html").as_uri())
        assert re.match(r"Running at 0 %: .*About .* left", page.inner_text(".standing").strip())
        assert page.locator("figure[data-name=learning] path").count() > 0
        first = cycle_on(page)
        flocculus("report", tmp_path)
        while cycle_on(page) == first:
            page.wait_for_event("load", timeout=120_000)
        assert cycle_on(page) > first

        process.terminate()
        assert re.search(r"100 days to simulate, .* of disk", process.stderr.read().decode())
        assert process.wait() == 143
    page.wait_for_selector("text=flocculus resume .", timeout=120_000)
    assert page.locator("[data-refresh]").count() == 0
    timing = json.loads((tmp_path / "summary.json").read_bytes())["timing"]
    assert timing["live_reports_s"] > 0


def test_a_killed_runs_page_says_so(binary, flocculus, browser, page, tmp_path):
    with under_way(binary, "run", tmp_path):
        (tmp_path / "report.html").unlink()
        flocculus("report", tmp_path)
        assert "data-refresh=" in (tmp_path / "report.html").read_text()
    later = browser.new_page(offline=True)
    later.clock.set_fixed_time((tmp_path / "report.html").stat().st_mtime + 3630)
    later.goto((tmp_path / "report.html").as_uri())
    assert "Nothing has been written for 60 minutes" in later.inner_text(".standing")
    later.close()

    flocculus("report", tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    assert "It was killed" in page.inner_text("main") and cycle_on(page) > 0
    assert page.locator("[data-refresh]").count() == 0


def test_a_sweeps_page_follows_its_points(binary, flocculus, page, tmp_path):
    with under_way(binary, "sweep --seeds=1", tmp_path) as process:
        page.goto((tmp_path / "report.html").as_uri())
        assert "Running" in page.inner_text(".standing")
        page.wait_for_selector("text=Point 0001 so far", timeout=120_000)
        first = cycle_on(page)
        flocculus("report", tmp_path)
        while cycle_on(page) == first:
            page.wait_for_event("load", timeout=120_000)
        assert page.locator("[data-refresh]").count() == 1
        process.terminate()
        assert process.wait() == 143
    page.wait_for_selector("[data-refresh]", state="detached", timeout=120_000)
    page.click("text=Point 0001 so far")
    assert "Stopped" in page.inner_text(".standing")
