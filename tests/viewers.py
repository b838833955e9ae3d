"""Opens outputs in the programs that users open them in."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

SYSTEM_PYTHON = Path("/usr/bin/python3")
QGIS_SCRIPT = Path(__file__).parent / "export" / "open_in_qgis.py"
QGIS_ENVIRONMENT = {
    **{key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "GDAL", "PROJ"))},
    "QT_QPA_PLATFORM": "offscreen",
}
TILES = "https://tiles.invalid/"
_QUIET_CHROMIUM = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


def open_in_qgis(path):
    """Return what QGIS makes of a project or a GeoPackage."""
    done = subprocess.run([SYSTEM_PYTHON, QGIS_SCRIPT, path], capture_output=True, text=True, env=QGIS_ENVIRONMENT)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@contextmanager
def open_page(path, width=1400, height=900, tiles=None, **options):
    """Yield a page in Chromium with no network. It must raise no error, open no dialog and ask for nothing.

    `tiles` answers for a basemap at TILES, inside the browser.
    """
    from playwright.sync_api import sync_playwright

    trouble = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET_CHROMIUM)
        page = browser.new_page(viewport={"width": width, "height": height}, offline=True, **options)
        allowed = ("file:", "data:", TILES) if tiles else ("file:", "data:")
        page.on("request", lambda asked: asked.url.startswith(allowed) or trouble.append(asked.url))
        if tiles:
            page.route(f"{TILES}**", tiles)
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.goto(path.resolve().as_uri())
        page.wait_for_selector("#waiting", state="detached")
        yield page
        browser.close()
    assert trouble == []


def point_at(page, longitude, latitude):
    """Move the mouse to a place on the map, and return where that is on the screen."""
    page.locator(".leaflet-container").scroll_into_view_if_needed()
    spot = page.evaluate("place => map_risk.latLngToContainerPoint(place)", [latitude, longitude])
    frame = page.locator(".leaflet-container").bounding_box()
    x, y = frame["x"] + spot["x"], frame["y"] + spot["y"]
    # Leaflet looks at the mouse at most once in 32 ms.
    page.wait_for_timeout(100)
    page.mouse.move(x, y)
    return x, y


def classes_of(page):
    """Return the label, colour and count of each class in the legend. A surface has no counts."""
    script = """rows => rows.map(({ children: [swatch, label, count] }) =>
        [label.textContent, swatch.style.backgroundColor.match(/\\d+/g).map(Number), count.textContent])"""
    return [
        (label, f"#{bytes(colour).hex()}", int(count.replace(",", "")) if count else None)
        for label, colour, count in page.locator("#classes .row").evaluate_all(script)
    ]


def legend_of(page):
    return [(label, count) for label, _, count in classes_of(page)]


def colour_at(page, longitude, latitude, down=0):
    """Return the colour that the results are drawn in at a place, or some pixels below it. None where nothing is."""
    script = """([place, down]) => {
        const canvas = document.querySelector(".leaflet-overlay-pane canvas");
        const spot = map_risk.latLngToLayerPoint(place).subtract(L.DomUtil.getPosition(canvas));
        return [...canvas.getContext("2d").getImageData(spot.x, spot.y + down, 1, 1).data];
    }"""
    *colour, opacity = page.evaluate(script, [[latitude, longitude], down])
    return f"#{bytes(colour).hex()}" if opacity else None
