import stat
import sys

import pytest

from bandits.files import replacing


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX modes")
def test_a_private_files_draft_is_private_too(tmp_path):
    (path := tmp_path / "answers.csv").touch(0o600)
    with replacing(path) as file:
        assert [stat.S_IMODE(each.stat().st_mode) for each in tmp_path.iterdir()] == [0o600] * 2
        file.write(b"new")
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) == (b"new", 0o600)
