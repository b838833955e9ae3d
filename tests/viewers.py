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
_QUIET_CHROMIUM = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


def open_in_qgis(path):
    """Return what QGIS makes of a project or a GeoPackage."""
    done = subprocess.run([SYSTEM_PYTHON, QGIS_SCRIPT, path], capture_output=True, text=True, env=QGIS_ENVIRONMENT)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@contextmanager
def open_page(path, width=1400, height=900, **options):
    """Yield a page in Chromium with no network. It must raise no error, open no dialog and ask for nothing."""
    from playwright.sync_api import sync_playwright

    trouble = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET_CHROMIUM)
        page = browser.new_page(viewport={"width": width, "height": height}, offline=True, **options)
        page.on("request", lambda asked: asked.url.startswith(("file:", "data:")) or trouble.append(asked.url))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.goto(path.resolve().as_uri())
        page.wait_for_selector("#waiting", state="detached")
        yield page
        browser.close()
    assert trouble == []


def point_at(page, longitude, latitude):
    """Move the mouse to a place on the map, and return where that is on the screen."""
    spot = page.evaluate("place => map_risk.latLngToContainerPoint(place)", [latitude, longitude])
    frame = page.locator(".leaflet-container").bounding_box()
    x, y = frame["x"] + spot["x"], frame["y"] + spot["y"]
    # Leaflet looks at the mouse at most once in 32 ms.
    page.wait_for_timeout(100)
    page.mouse.move(x, y)
    return x, y


def legend_of(page):
    rows = page.locator(".legend .classes .row").all()
    return [(row.locator(".label").text_content(), int(row.locator(".count").text_content())) for row in rows]
