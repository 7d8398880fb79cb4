import os
from pathlib import Path

import pytest

# The tests run a process a core, and threads within the linear algebra would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of real networks and agency files, which may not be redistributed."""
    folder = Path(os.environ.get("GEORFA_SHARED", ROOT.parent / "shared"))
    if not (folder / "networks").is_dir():
        pytest.skip(
            "the real networks and agency files are absent; set GEORFA_SHARED to their folder"
        )
    return folder.resolve()
