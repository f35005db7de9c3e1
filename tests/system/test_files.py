import errno
import os
import stat

import pytest

from daq.system.files import contents, replace_file
from rigs.needs import posix_only


def failing_sync(monkeypatch, code, of_folders):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode) == of_folders:
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fsync)


def test_text_is_utf_8_with_the_line_ends_that_it_has(tmp_path):
    replace_file(tmp_path / "a", "old")
    replace_file(tmp_path / "a", "25 Ω\r\n1\n")
    assert (tmp_path / "a").read_bytes() == b"25 \xce\xa9\r\n1\n"
    assert list(tmp_path.iterdir()) == [tmp_path / "a"]


def test_a_folder_that_cannot_be_synced_is_no_error(tmp_path, monkeypatch):
    failing_sync(monkeypatch, errno.EINVAL, of_folders=True)
    replace_file(tmp_path / "a", b"new")
    assert (tmp_path / "a").read_bytes() == b"new"


@posix_only("such modes, links or syncs")
def test_a_failing_disk_is_an_error_in_a_folder_too(tmp_path, monkeypatch):
    failing_sync(monkeypatch, errno.EIO, of_folders=True)
    with pytest.raises(OSError, match="Input/output"):
        replace_file(tmp_path / "a", b"new")


def test_a_failure_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    (tmp_path / "a").write_bytes(b"old")
    failing_sync(monkeypatch, errno.ENOSPC, of_folders=False)
    with pytest.raises(OSError, match="No space") as raised:
        replace_file(tmp_path / "a", b"new")
    assert raised.value.filename == str(tmp_path / "a")
    assert (tmp_path / "a").read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [tmp_path / "a"]


@posix_only("such modes, links or syncs")
def test_permissions_and_links_are_kept(tmp_path):
    (tmp_path / "a").touch(0o640)
    (tmp_path / "link").symlink_to("a")
    replace_file(tmp_path / "link", "new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "a").read_bytes() == b"new"
    assert stat.S_IMODE((tmp_path / "a").stat().st_mode) == 0o640


def test_what_a_crash_leaves_is_not_a_folders_content(tmp_path):
    for name in ("run.json.new", ".t90.lock", "notes.txt"):
        (tmp_path / name).touch()
    assert contents(tmp_path) == [tmp_path / "notes.txt"]
