import gzip
import os
import stat
from pathlib import Path

import pytest

from fastucp import InputError
from fastucp.formats import files
from tests.formats.helpers import harbour_result


def test_gzip_is_written_by_name_and_read_by_content(tmp_path):
    files.write_bytes(tmp_path / "a.json.gz", b"content")
    assert gzip.decompress((tmp_path / "a.json.gz").read_bytes()) == b"content"
    assert files.read_bytes((tmp_path / "a.json.gz").rename(tmp_path / "plain")) == b"content"
    assert (files.content_stem("x/a.b.CSV.gz"), files.content_suffix("x/a.b.CSV.gz")) == ("a.b", ".csv")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"x" * 101, "the file is past the limit"),
        (gzip.compress(b"x" * 101), "unzipped, the file is past the limit"),
        (gzip.compress(b"content")[:-6], "gzip data is damaged"),
    ],
    ids=["large", "large unzipped", "cut"],
)
def test_large_or_damaged_files_are_refused(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 100)
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        files.read_bytes(tmp_path / "a")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        files.write_bytes(tmp_path / "a", b"new")
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("a", b"old")]


def test_a_write_keeps_links_and_permissions(tmp_path):
    (tmp_path / "a").touch(0o600)
    (tmp_path / "link").symlink_to(tmp_path / "a")
    files.write_bytes(tmp_path / "link", b"new")
    assert (tmp_path / "a").read_bytes() == b"new"
    assert stat.S_IMODE((tmp_path / "a").stat().st_mode) == 0o600


@pytest.mark.skipif(not Path("/dev/fd").exists(), reason="needs /dev/fd")
def test_a_redirected_descriptor_is_appended_to(tmp_path):
    (tmp_path / "log").write_bytes(b"old ")
    with (tmp_path / "log").open("ab") as log:
        files.write_bytes(f"/dev/fd/{log.fileno()}", b"new")
    assert (tmp_path / "log").read_bytes() == b"old new"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("link", "is an input file"),
        (".", "is a folder"),
        ("no/b", "can't write it"),
        ("a\0", "expected a path"),
    ],
)
def test_bad_outputs_are_found_early(tmp_path, name, message):
    (tmp_path / "a").touch()
    (tmp_path / "link").symlink_to(tmp_path / "a")
    with pytest.raises(InputError, match=message):
        files.require_writable(tmp_path / name, [tmp_path / "a"])


def test_a_read_only_file_is_not_replaced(tmp_path):
    path = tmp_path / "solution.json"
    path.write_text("kept")
    path.chmod(0o444)
    with pytest.raises(InputError, match="Permission denied"):
        harbour_result().save(path)
    assert path.read_text() == "kept"
