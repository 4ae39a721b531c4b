import pytest

import mmrl
from mmrl.runtime.secrets import redact
from mmrl.runtime.storage.cache import cached
from mmrl.runtime.storage.files import atomic_write
from mmrl.runtime.storage.home import home


def test_a_failed_write_changes_nothing(tmp_path):
    (tmp_path / "file").write_text("old")
    with pytest.raises(OSError, match="disk full"), atomic_write(tmp_path / "file") as scratch:
        scratch.write_text("half")
        raise OSError("disk full")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"file": "old"}


@pytest.mark.parametrize("folder", ["gs://bucket", f"{__file__}/below-a-file"])
def test_a_home_that_cannot_be_used(monkeypatch, folder):
    monkeypatch.setenv("MMRL_HOME", folder)
    with pytest.raises(mmrl.UserError, match="MMRL_HOME"):
        home()


@pytest.mark.parametrize("damage", [lambda data: b"X" + data[1:], lambda data: data[:3]])
def test_a_damaged_cache_is_made_again(tmp_path, damage):
    file = cached(tmp_path / "file", lambda out: out.write(b"first"))
    assert cached(file, lambda out: out.write(b"second")).read_bytes()[:-4] == b"first"
    file.write_bytes(damage(file.read_bytes()))
    assert cached(file, lambda out: out.write(b"third")).read_bytes()[:-4] == b"third"


def test_secrets_are_blanked(monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "0123abcd")
    said = redact("0123abcd at postgresql://me:p@ss@db/x or db?password=pw&user=me")
    assert said == "*** at postgresql://me:***@db/x or db?password=***&user=me"
