"""Reports as a browser shows them."""

import csv
import json
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest

HOSTILE_NAME = '<script>console.error(1)</script></title><img src="x.png"> & "µ"'
SMALL_NETWORK = [
    "--backend",
    "cpu",
    "--set=network.grid=[8,8]",
    "--set=network.cells_per_cluster=10",
]
RUNS = {
    "okr": [*SMALL_NETWORK, "--set=phases.train.cycles=4", "--set=phases.train.granular_code=true"],
    "eyeblink": [*SMALL_NETWORK, "--set=phases.train.cycles=4"],
    "mglur-site": [],
    "istdp-pairing": [],
    "rebound-trial": [],
    "two-site-acquisition": ["--set=trials=200"],
    "two-site-background": [],
}

# For each figure: the size of its picture, its paths of data, and any text that sticks out.
# Axes and guides are grey and at most 10 units wide.
DESCRIBE_FIGURES = """figures => figures.map(figure => {
    const picture = figure.querySelector("svg").getBoundingClientRect();
    const isGrey = colour => /^#(..)\\1\\1$|^none$/.test(colour ?? "none");
    const isData = path => path.getAttribute("stroke-width") > 10
        || !["stroke", "fill"].every(paint => isGrey(path.getAttribute(paint)));
    const isOutside = box => box.left < picture.left - 1 || box.right > picture.right + 1
        || box.top < picture.top - 1 || box.bottom > picture.bottom + 1;
    return {
        name: figure.dataset.name,
        height: picture.height,
        paths: [...figure.querySelectorAll("path")].filter(isData).length,
        outside: [...figure.querySelectorAll("text")]
            .filter(text => isOutside(text.getBoundingClientRect())).map(text => text.textContent),
    };
})"""


@pytest.fixture
def show(browser):
    """Opens a folder's report, and fails if it logs anything or asks for any other file."""
    page, logged, requested, opened = browser.new_page(offline=True), [], [], []
    page.on("console", lambda message: logged.append(message.text))
    page.on("pageerror", logged.append)
    page.on("request", lambda request: requested.append(request.url))

    def open_report(folder):
        report = folder / "report.html"
        assert report.stat().st_size < 5_000_000
        opened.append(report.as_uri())
        page.goto(report.as_uri())
        return page

    yield open_report
    page.close()
    assert logged == []
    assert requested == opened


@pytest.fixture(scope="module")
def folder_of(flocculus, tmp_path_factory):
    root = tmp_path_factory.mktemp("runs")

    def run_once(scenario):
        if not (root / scenario).exists():
            name = f"--set=name={HOSTILE_NAME}"
            flocculus("run", scenario, *RUNS[scenario], name, "--out", root / scenario)
        return root / scenario

    return run_once


def stored_figures(folder):
    with h5py.File(folder / "results.h5") as results:
        return json.loads(results.attrs["contents"])["figures"]


def drawn_figures(page):
    figures = page.eval_on_selector_all("figure", DESCRIBE_FIGURES)
    assert figures
    for figure in figures:
        assert figure["height"] > 150 and figure["paths"] > 0, figure
        assert figure["outside"] == [], figure
    assert "Not drawn" not in page.inner_text("main")
    return [figure["name"] for figure in figures]


def save_first_figure(page, kind):
    with page.expect_download() as saving:
        page.get_by_role("button", name=f"Save {kind}").first.click()
    return saving.value


@pytest.mark.parametrize("scenario", RUNS)
def test_every_figure_and_measure_is_shown(show, folder_of, scenario):
    folder = folder_of(scenario)
    page, summary = show(folder), json.loads((folder / "summary.json").read_text("utf-8"))
    assert drawn_figures(page) == [figure["name"] for figure in stored_figures(folder)]
    assert page.inner_text(".headline") == summary["headline"]
    listed = page.locator("td:first-child").all_inner_texts()
    assert sorted(listed) == sorted([*summary["measures"], *summary["missing_measures"]])
    for fact in [summary["version"], summary["adapter"], "flocculus run scenario.json"]:
        assert fact in page.inner_text("main")


def test_a_name_full_of_markup_is_shown_as_text(show, folder_of):
    page = show(folder_of("okr"))
    assert page.inner_text("h1") == page.title() == HOSTILE_NAME
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)


def test_a_figure_saves_as_svg(show, folder_of):
    folder = folder_of("mglur-site")
    saved, figure = save_first_figure(show(folder), "SVG"), stored_figures(folder)[0]
    assert saved.suggested_filename == f"{figure['name']}.svg"
    picture = ElementTree.parse(saved.path()).getroot()
    assert picture.tag == "{http://www.w3.org/2000/svg}svg"
    assert figure["panels"][0]["x"]["label"] in picture.itertext()


def test_a_figure_saves_its_exact_numbers_as_csv(show, folder_of):
    folder = folder_of("mglur-site")
    saved, figure = save_first_figure(show(folder), "CSV"), stored_figures(folder)[0]
    assert saved.suggested_filename == f"{figure['name']}.csv"
    _, *rows = csv.reader(saved.path().read_text("utf-8-sig").splitlines())
    layer = figure["panels"][0]["layers"][0]
    with h5py.File(folder / "results.h5") as results:
        stored = [results["tables"][layer["table"]][layer[axis]][:] for axis in "xy"]
    np.testing.assert_array_equal(
        [[float(cell) for cell in row[:2]] for row in rows], np.transpose(stored)
    )


def test_a_reproduction_shows_its_verdicts_and_figures(show, flocculus, tmp_path):
    printed = flocculus("reproduce", "istdp", "--quick", "--out", tmp_path).stdout
    page = show(tmp_path)
    drawn_figures(page)
    assert page.inner_text(".headline") in printed
    assert all(cell in printed for cell in page.locator("td").all_inner_texts())
    links = page.eval_on_selector_all("a", "links => links.map(link => link.href)")
    assert sorted(links) == sorted(path.as_uri() for path in tmp_path.glob("*/*/report.html"))
