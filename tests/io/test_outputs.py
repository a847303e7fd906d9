"""No finished work is lost to a full disk, to a second command or to one that is killed."""

import errno
import os
import runpy
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import Context

import pytest
from click.testing import CliRunner

import sermeq
from sermeq._cli import main
from sermeq._io import locks
from sermeq._io.export import write_text
from sermeq._io.files import atomic_write

from helpers import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="limits files, and kills processes")

RUN = ROOT / "bmi_config/helheim_bound.yaml"
WRITER = """
import sys, time
from sermeq._io.files import atomic_write
with atomic_write(sys.argv[1]) as draft:
    draft.write_text("half")
    print(flush=True)
    time.sleep(999)
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def command(*words):
    """A context of its own holds none of the test's locks."""
    return Context().run(CliRunner().invoke, main, list(map(str, words)), catch_exceptions=False)


@contextmanager
def file_size_limit(size):
    """Python ignores SIGXFSZ, so a write beyond the limit fails as on a full disk."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(locks, "_PATIENCE", 0)


def test_a_killed_command_leaves_no_lock_and_a_rerun_clears_its_drafts(tmp_path, impatient):
    output = tmp_path / "out.txt"
    output.write_text("old")
    with subprocess.Popen([sys.executable, "-c", WRITER, output], stdout=subprocess.PIPE) as first:
        try:
            first.stdout.readline()
            before = contents(tmp_path)
            with pytest.raises(sermeq.InputError, match=r"out\.txt: is in use by another"):
                write_text(output, "second")
            write_text(tmp_path / "other.txt", "other")
        finally:
            first.send_signal(signal.SIGKILL)
    assert contents(tmp_path) == before | {"other.txt": b"other"}
    assert b"half" in before.values()
    write_text(output, "new")
    assert contents(tmp_path) == {"out.txt": b"new", "other.txt": b"other"}


def test_writers_of_one_small_file_take_turns(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_PATIENCE", 60)
    (output := tmp_path / "count").write_text("0")

    def add_one(_):
        with atomic_write(output) as draft:
            draft.write_text(str(int(output.read_text()) + 1))

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(add_one, range(40)))
    assert contents(tmp_path) == {"count": b"40"}


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_stops_nothing(tmp_path, monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", flock)
    write_text(tmp_path / "out.txt", "new")
    assert contents(tmp_path) == {"out.txt": b"new"}


@pytest.mark.parametrize(
    "words",
    [
        ["run", RUN],
        ["ensemble", RUN],
        ["rates", RUN],
        ["mask", RUN, "--grid", RUN],
        ["ssa", "invert", RUN],
        ["ssa", "ensemble", RUN],
    ],
    ids=lambda words: " ".join(word for word in words if isinstance(word, str)),
)
def test_a_second_command_is_told_before_it_works(tmp_path, impatient, words):
    if words[0] == "ssa":
        pytest.importorskip("skfem")
    with locks.lock_output(tmp_path / "out.nc"):
        result = command(*words, "-o", tmp_path / "out.nc")
    assert result.exit_code == 1
    assert "out.nc: is in use by another sermeq command" in result.stderr


def test_a_refused_command_leaves_no_new_folder(tmp_path):
    assert command("rates", RUN, "-o", tmp_path / "new/newer/out.nc").exit_code == 1
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_member_that_cannot_be_written_whole_can_be_tried_again(tmp_path):
    from sermeq._ensemble import member_files

    def full(keys, path):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(member_files, "write_run_config", full)
        with pytest.raises(OSError, match="No space left"):
            sermeq.member(RUN, 0, tmp_path, overrides={"members": 1})
    assert list(tmp_path.iterdir()) == []
    assert sermeq.member(RUN, 0, tmp_path, overrides={"members": 1}).is_file()


@pytest.fixture(scope="module")
def finished_hindcast(tmp_path_factory):
    pytest.importorskip("pyogrio")
    folder = tmp_path_factory.mktemp("made")
    config = runpy.run_path(str(ROOT / "examples/made_fjord.py"))["make"](folder)
    sermeq.hindcast(config, folder / "out", workers=1)
    return config, folder / "out"


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("too_large", [".finished/1.npz", "1.csv", "report.html"])
def test_a_hindcast_that_cannot_write_stops_and_leaves_the_last_whole(
    finished_hindcast, tmp_path, workers, too_large
):
    config, earlier = finished_hindcast
    folder = shutil.copytree(earlier, tmp_path / "out")
    words = ["hindcast", config, "-o", folder, "-q", "--workers", workers, "--set", "smoothing=300"]
    with file_size_limit(int(0.7 * (folder / too_large).stat().st_size)):
        result = command(*words)
    [line] = [line for line in result.stderr.splitlines() if not line.startswith("Warning")]
    assert (result.exit_code, "could not be written (File too large)" in line) == (1, True)
    assert contents(folder) == contents(earlier)
    assert command(*words).exit_code == 0
    assert contents(folder)["1.csv"] != contents(earlier)["1.csv"]
    assert {path.suffix for path in (folder / ".finished").iterdir()} == {".npz"}


@pytest.mark.slow
def test_a_second_hindcast_is_told_and_a_rerun_clears_drafts(
    finished_hindcast, tmp_path, impatient
):
    config, earlier = finished_hindcast
    folder = shutil.copytree(earlier, tmp_path / "out")
    (draft := folder / ".finished/.draft-0123abcd.csv").touch()
    with locks.lock_output(folder / ".finished"):
        assert f"{folder}: is in use" in command("trace", config, "-o", folder).stderr
    assert (draft.exists(), contents(folder)) == (True, contents(earlier))
    (folder / "report.html").write_text("mine")
    assert sermeq.hindcast(config, folder, report=False).attrs["reused"] == 3
    assert (draft.exists(), (folder / "report.html").read_text()) == (False, "mine")
    shutil.copy(earlier / "report.html", folder)  # Our own would contradict the new scores.
    sermeq.hindcast(config, folder, report=False)
    assert not (folder / "report.html").exists()
