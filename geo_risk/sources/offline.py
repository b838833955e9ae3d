"""Keeps a study from someone else off the network."""

import re
from pathlib import Path, PureWindowsPath

from geo_risk.errors import InputError

# The second line of defence, behind the checks of each format. curl gives up at a proxy of no known kind.
GDAL_OFFLINE = {
    "GDAL_HTTP_PROXY": "offline://offline",
    "GDAL_HTTPS_PROXY": "offline://offline",
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "offline",
}
_POINTERS = re.compile(
    rb"<(OGRVRTDataSource|VRTDataset|GDAL_WM|WCS_GDAL|OGRWFS|GDALTileIndex)|gdal_streamed_alg|pds\.nasa\.gov/pds4"
    rb"|\\IsSeamless|^\s*(open\s+table|create\s+view)\s",
    re.IGNORECASE | re.MULTILINE,
)
_CRS_FILE = re.compile(r"""(grids|init|file)\s*=\s*("[^"]*|\S*)[/\\]|PARAMETERFILE\["[^"]*",\s*"[^"]*[/\\]""", re.I)


def refuse_pointers(path: Path) -> None:
    """Refuse text that GDAL would follow to other data, whatever the suffix: those would also miss the fingerprint."""
    if path.is_file():
        with path.open("rb") as stream:
            # GDAL's search for these words ends at the first zero byte.
            if _POINTERS.search(stream.read(2**20).partition(b"\0")[0]):
                raise InputError("it only points at other data. Give the data files themselves.")


def refuse_remote_path(path: str, folder: Path) -> None:
    """Merely looking at a Windows share sends the user's password hash to it, so only the study's own will do."""
    plain = path.replace("\\", "/")
    if "://" in path or plain.startswith("/vsi"):
        raise InputError(f"{path}: only local files are read. Download it and give its path.")
    share = PureWindowsPath(path).drive.casefold()
    if plain.startswith(("//", "/??/")) and not (share and share == PureWindowsPath(folder).drive.casefold()):
        raise InputError(f"{path}: it is on another computer. Copy it, or give that share a drive letter and use that.")


def refuse_remote_crs(definition: str) -> None:
    """PROJ would open a grid or an init file at any path or address. One that is installed needs only its name."""
    if _CRS_FILE.search(definition):
        raise InputError('the coordinate system names a file by its path or address. Use a code such as "EPSG:4326".')
