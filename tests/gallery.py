"""Takes the gallery's pictures from the results of `geo-risk demo`. Run it as: python -m tests.gallery [FOLDER]"""

import io
import sys
from pathlib import Path

from PIL import Image

from geo_risk import bundled
from tests.builders import ROOT
from tests.viewers import open_page

if __name__ == "__main__":
    for name in bundled.study_names():
        with open_page(Path(*sys.argv[1:] or [ROOT / "maps"], name, "map.html"), 1440, 860) as page:
            picture = Image.open(io.BytesIO(page.locator(".first-screen").screenshot()))
        picture.convert("RGB").save(ROOT / "maps/gallery" / f"{name}.png", optimize=True)
