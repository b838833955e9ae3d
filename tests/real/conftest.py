import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def study_on_public_data(shared, tmp_path_factory):
    """Return a function that puts one of this folder's studies beside the data that it names."""
    folder = tmp_path_factory.mktemp("real")
    for data in (shared / "data").iterdir():
        (folder / data.name).symlink_to(data)
    return lambda name: Path(shutil.copy(Path(__file__).with_name(name), folder))
