import csv
import io

import pytest

from memrecode import InputError
from memrecode.model.support.files import csv_text, read_file, write_file, write_files


def test_no_file_is_replaced_unless_all_can_be(tmp_path):
    (tmp_path / "first").write_text("earlier")
    (tmp_path / "second").mkdir()
    with pytest.raises(InputError, match="second"):
        write_files({tmp_path / "first": "later", tmp_path / "second": "later"})
    assert (tmp_path / "first").read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["first", "second"]


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "target")
    write_file(tmp_path / "link", "text")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "target").read_text() == "text"


@pytest.mark.parametrize(
    ("name", "cause"),
    [("missing", "No such file"), ("empty", "is empty"), (".", "not a regular"), ("big", "limit")],
)
def test_unusable_files_are_refused_with_the_cause(tmp_path, name, cause):
    (tmp_path / "empty").touch()
    (tmp_path / "big").write_bytes(bytes(11))
    with pytest.raises(InputError, match=cause):
        read_file(tmp_path / name, limit=10)


def test_formulas_stay_text_and_numbers_stay_numbers():
    text = csv_text([["=1+1", "@a", " -x", 'a,"b"\nc', -1.5]])
    assert next(csv.reader(io.StringIO(text))) == ["'=1+1", "'@a", "' -x", 'a,"b"\nc', "-1.5"]


def test_a_replaced_file_keeps_its_permissions(tmp_path):
    (tmp_path / "private").touch(mode=0o600)
    write_file(tmp_path / "private", "text")
    assert (tmp_path / "private").stat().st_mode & 0o777 == 0o600
