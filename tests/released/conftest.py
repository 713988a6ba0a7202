import os
import subprocess
from pathlib import Path

import pytest
from released import RELEASES


@pytest.fixture(scope="session", params=RELEASES)
def release(request, tmp_path_factory):
    """Each release's source and manual, taken from the history, in a folder of its name."""
    commit, root = request.param, Path(__file__).parents[2]
    (folder := tmp_path_factory.mktemp("release") / commit).mkdir()
    try:
        for command in (["clone", "-q", "--shared", "-n", root, "."], ["checkout", "-q", commit]):
            subprocess.run(["git", *command], cwd=folder, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        must_run = os.environ.get("CI")
        (pytest.fail if must_run else pytest.skip)(f"needs a clone that has commit {commit}")
    return folder
