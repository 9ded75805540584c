import pytest

from vision_app._files import atomic_write, remove_drafts


def test_file_changes_only_when_the_block_ends(tmp_path):
    path = tmp_path / "a.txt"
    path.write_bytes(b"old")
    with atomic_write(path) as file:
        file.write(b"new")
        file.flush()
        assert path.read_bytes() == b"old"
    assert path.read_bytes() == b"new"
    assert list(tmp_path.iterdir()) == [path]


def test_failure_keeps_the_old_file_and_leaves_no_draft(tmp_path):
    path = tmp_path / "a.txt"
    path.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]


def test_longest_file_name_can_be_written(tmp_path):
    path = tmp_path / ("n" * 255)
    with atomic_write(path) as file:
        file.write(b"x")
    assert path.read_bytes() == b"x"


def test_the_draft_of_a_killed_write_can_be_removed(tmp_path):
    (tmp_path / ".a.txt.mine.tmp").touch()
    with pytest.raises(FileNotFoundError), atomic_write(tmp_path / "a.txt"):
        remove_drafts(tmp_path / "a.txt")
    assert [path.name for path in tmp_path.iterdir()] == [".a.txt.mine.tmp"]
