"""The page of 100,000 cells against that of GeoPandas' `explore`: size, and the time until a hover answers.

It needs the package mapclassify. Run it as: python -m tests.benchmarks.page_speed
"""

import re
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
from playwright.sync_api import sync_playwright

import geo_risk
from geo_risk.export.page import asset
from geo_risk.spatial.grids import Grid, key_of
from tests.benchmarks import many_meshes
from tests.builders import drought


def write_pages(folder):
    """Values are random, which packs worst. Both pages have a code and one value for each cell."""
    grid, rows = Grid.jis(9), np.meshgrid(138 * 160 + np.arange(400), 35 * 240 + np.arange(250))
    keys = key_of(*(each.ravel() for each in rows))
    columns = {"id": grid.codes(keys), "p": np.random.default_rng(0).random(len(keys))}
    cells = gpd.GeoDataFrame(columns, geometry=grid.shapes(keys))
    geo_risk.run(drought(cells, "A", {"A": {"column": "p"}})).write(folder)
    cells.explore("p", prefer_canvas=True, tiles=None, legend=False).save(folder / "explore.html")


def from_our_copy(route):
    """`explore` asks the network for Leaflet, and for files that this map does not use."""
    name = route.request.url.rpartition("/")[2]
    route.fulfill(body=asset(f"leaflet/{name}") if name in {"leaflet.js", "leaflet.css"} else "")


def seconds_until_hover(path):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True)
        page.route(re.compile("^https:"), from_our_copy)
        page.set_default_timeout(900_000)
        start = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("#waiting", state="detached")
        step = 0
        while not page.locator(".leaflet-tooltip").count():
            step += 1
            page.mouse.move(700 + step % 7, 450)
            assert step < 1000, f"{path.name} shows nothing on hover"
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        seconds = time.perf_counter() - start
        browser.close()
    return seconds


def megabytes(path):
    return path.stat().st_size / 1e6


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        write_pages(folder := Path(temporary))
        pages = (folder / "map.html", folder / "explore.html")
        sizes = [megabytes(each) for each in pages]
        times = [statistics.median(seconds_until_hover(pages[0]) for _ in range(5)), seconds_until_hover(pages[1])]
        print(f"Size: {sizes[0]:.2f} MB against {sizes[1]:.1f} MB, which is {sizes[1] / sizes[0]:.0f} times as large")
        print(f"Drawn: {times[0]:.2f} s against {times[1]:.1f} s, which is {times[1] / times[0]:.0f} times as long")
        geo_risk.run(many_meshes.write_study(folder)).write(folder / "lifelines")
        page = folder / "lifelines/map.html"
        print(f"100,000 meshes and 200,000 links: {megabytes(page):.1f} MB, {seconds_until_hover(page):.2f} s")
