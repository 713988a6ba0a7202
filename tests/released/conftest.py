import os
import subprocess
from pathlib import Path

import pytest
from released import COMMIT


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """The released source and manual, taken from the history."""
    folder, root = tmp_path_factory.mktemp("release"), Path(__file__).parents[2]
    try:
        for command in (["clone", "-q", "--shared", "-n", root, "."], ["checkout", "-q", COMMIT]):
            subprocess.run(["git", *command], cwd=folder, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        must_run = os.environ.get("CI")
        (pytest.fail if must_run else pytest.skip)(f"needs a clone that has commit {COMMIT}")
    return folder
