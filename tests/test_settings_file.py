import argparse
import codecs
import os
import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vision_app import Region, Settings, VisionAppError
from vision_app._cli.flags import add_setting_flags, settings_from
from vision_app._settings_file import (
    MAX_BYTES,
    _quoted_for_windows,
    command_line,
    load_settings,
    save_settings,
)

TYPED = """\
# the yard
rank = 12
detail = "full"

[[ignore]]
name = "Bäume"
points = [[0, 0], [0.5, 0], [0.5, 0.25]]
"""
MEANT = Settings(
    rank=12, detail="full", ignore=[Region(name="Bäume", points=[(0, 0), (0.5, 0), (0.5, 0.25)])]
)

shares = st.floats(0, 1)
regions = st.builds(
    Region,
    name=st.text(max_size=12).map(str.strip),
    points=st.lists(st.tuples(shares, shares), min_size=3, max_size=5),
)
any_settings = st.builds(
    lambda values: Settings(**values),
    st.fixed_dictionaries(
        {
            "rank": st.integers(1, 64),
            "step": shares,
            "detail": st.sampled_from(["auto", "full", 16, 640]),
            "shadows": st.booleans(),
            "watch": st.lists(regions, max_size=2),
            "ignore": st.lists(regions, max_size=2),
        }
    ),
)
posix_shell = pytest.mark.skipif(os.name == "nt", reason="reads the line as a POSIX shell would")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("settings") / "yard.toml"


@given(settings=any_settings)
def test_saved_settings_load_unchanged(path, settings):
    save_settings(settings, path)
    assert load_settings(path) == settings


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
def test_typed_file_loads_however_the_editor_saved_it(path, mark, encoding, newline):
    path.write_bytes(mark + TYPED.replace("\n", newline).encode(encoding))
    assert load_settings(path) == MEANT


def test_only_the_keys_in_the_file_count_as_set(path):
    path.write_text("version = 1\nrank = 8")
    assert load_settings(path).model_fields_set == {"rank"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"rnak = 4", "unknown setting 'rnak'; did you mean 'rank'"),
        (b"absorb-after = 4", "did you mean 'absorb_after'"),
        (b"[[watch]]\npoint = []\npoints = [[0,0],[1,0],[1,1]]", "did you mean 'points'"),
        (b"[watch]\npoints = [[0,0],[1,0],[1,1]]", r"\[\[watch\]\]"),
        (b"rank = 400", "rank: .*64"),
        (b"version = 2\nnovelty = 1", "version 2.*upgrade"),
        (b"version = 'one'", "version: must be the number 1"),
        (b"rank = 4\ndetail = full", "line 2 .*straight quotes"),
        ("rank =\u00a04".encode(), "line 1 .*unusual space"),
        (b"shadows = False", "line 1 .*small letters"),
        (b"step = 0,01", "line 1 .*like 0.5"),
        (b"rank = 4\nrank = 5\n", "line 2 .*twice"),
        (TYPED.encode("cp1252"), "line 6 .*save the file as UTF-8"),
        (TYPED.replace("\n", "\r").encode("mac-roman"), "line 6 .*UTF-8"),
        (b"rank = " + b"[" * 5000, "line 1 .*limit of 8 levels"),
        (b"# a\nrank = " + b"{a=" * 300 + b"1" + b"}" * 300, "line 2 .*limit of 8 levels"),
        (b"a." * 30_000 + b"a = 1", "line 1 .*limit of 8 levels"),
        (b"step = 1\nrank" + b' . "a"' * 1500 + b" = 1", "line 2 .*limit of 8 levels"),
        (b"[rank" + b".a" * 1500 + b"]", "line 1 .*limit of 8 levels"),
        (b"".join(b"k%d=1\n" % n for n in range(20_001)), "limit of 20,000 keys"),
        (b"".join(b"[k%d]\n" % n for n in range(20_001)), "limit of 20,000 keys"),
        (b"k" * 100_000 + b" = 1", "unknown setting 'k{60}';"),
        (b"rank = " + b"1" * 5000, "too long"),
        (b"#" * (MAX_BYTES + 1), "above the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_file_is_refused_with_its_name_and_the_cause(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(VisionAppError, match=rf"yard\.toml: .*{cause}"):
        load_settings(path)


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_text_and_comments_do_not_count_as_nesting(path, quote):
    name = "[{a." * 20
    path.write_text(f"# {name}\n[[line]]\nname = {quote}{name}{quote}\npoints = [[0,0],[1,1]]")
    assert load_settings(path).line[0].name == name


def test_missing_file_and_folder_are_refused(tmp_path):
    with pytest.raises(VisionAppError, match="no such settings file"):
        load_settings(tmp_path / "absent.toml")
    with pytest.raises(VisionAppError, match="cannot be read"):
        load_settings(tmp_path)


@given(content=st.binary(max_size=40) | st.text("rank=[]{}\"'.,1\n# ", max_size=30).map(str.encode))
def test_any_bytes_give_settings_or_one_line(path, content):
    path.write_bytes(content)
    try:
        assert isinstance(load_settings(path), Settings)
    except VisionAppError as error:
        assert len(str(error).splitlines()) == 1


def test_full_disk_leaves_the_older_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "kept.toml"
    save_settings(MEANT, path)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(VisionAppError, match=r"(?i)space|full"):
        save_settings(Settings(), path)
    assert load_settings(path) == MEANT
    assert list(tmp_path.iterdir()) == [path]


@posix_shell
@given(settings=any_settings)
def test_command_line_gives_back_the_same_settings(settings):
    source = "-it's $HOME; a `file`.mp4"
    parser = argparse.ArgumentParser()
    parser.add_argument("source")
    parser.add_argument("-o")
    add_setting_flags(parser)
    arguments = parser.parse_args(shlex.split(command_line(settings, source))[2:])
    assert (arguments.source, settings_from(arguments)) == (f"./{source}", settings)


def test_command_line_names_only_what_was_changed():
    line = command_line(Settings(rank=3, shadows=False), "yard.mp4")
    assert line == "vision-app process yard.mp4 -o results --rank 3 --no-shadows"


def test_command_line_holds_no_password():
    line = command_line(Settings(), "rtsp://admin:hunter2@127.0.0.1/live")
    assert "hunter2" not in line
    assert "127.0.0.1/live" in line


@pytest.mark.parametrize(
    ("word", "quoted"),
    [(r"C:\a.mp4", r"C:\a.mp4"), ("a&b", '"a&b"'), ('a"b', '"a""b"'), ("a b\\", '"a b\\\\"')],
)
def test_windows_words_are_quoted_where_a_shell_would_act_on_them(word, quoted):
    assert _quoted_for_windows(word) == quoted
