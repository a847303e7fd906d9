"""Kernels' machine code on disk, which may be damaged, or shared by many processes."""

import gc
import os
import runpy
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import numba
import numpy as np
import pytest

import sermeq
from sermeq._compiler import linking
from sermeq._compiler.kernels import Kernel, _is_plain_option
from sermeq._compiler.machine_code import MachineCode
from sermeq._compiler.notice import COMPILING, TEXT
from sermeq._ensemble.lanes.sweeps import sweep_volumes

SOURCE = """
from sermeq._compiler.kernels import compiled

@compiled
def double(x):
    return twice(x=x)

@compiled
def twice(x):
    return 2 * x
"""
DAMAGE = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "one bit": lambda content: content[:900] + bytes([content[900] ^ 1]) + content[901:],
}


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives the kernel as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "kernel.py").write_text(SOURCE)
    return lambda: runpy.run_path(str(tmp_path / "kernel.py"), run_name=__name__)["double"]


def was_compiled(kernel, x=1.5):
    assert kernel(x) == 2 * x
    return bool(kernel.dispatcher.stats.cache_misses)


@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_code_is_compiled_again_and_mended(fresh, tmp_path, damage):
    assert was_compiled(fresh())
    [file] = (tmp_path / "cache").rglob("*.nb?")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [was_compiled(fresh()), was_compiled(fresh())] == [True, False]


def test_a_full_disk_stops_no_run(fresh, tmp_path, monkeypatch):
    def full(path, _):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert was_compiled(fresh())
    assert [path for path in (tmp_path / "cache").rglob("*") if path.is_file()] == []


def test_compiling_is_mentioned_once_and_only_to_someone_who_waits(fresh, monkeypatch, capsys):
    def said(*numbers, at_terminal=False, wanted=None):
        monkeypatch.setattr(COMPILING, "given", False)
        monkeypatch.setattr(COMPILING, "wanted", wanted)
        monkeypatch.setattr(sys.stderr, "isatty", lambda: at_terminal)
        assert list(map(fresh(), numbers)) == [2 * x for x in numbers]
        return capsys.readouterr().err

    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    assert said(1.5, 7, at_terminal=True) == f"{TEXT}\n"
    assert said(1.5, 7, at_terminal=True) == ""  # Both are in the cache.
    assert said(2j) == ""
    assert said(True, at_terminal=True, wanted=False) == ""
    assert said(np.float32(1), wanted=True) == f"{TEXT}\n"


@pytest.mark.parametrize(("options", "wanted"), [([], True), (["-q"], False)])
def test_a_command_mentions_compiling_unless_it_is_quiet(cli, options, wanted):
    cli("run", "absent.yaml", *options)
    assert COMPILING.wanted is wanted


def test_compiling_leaves_the_garbage_collector_on(fresh):
    assert was_compiled(fresh())
    assert gc.isenabled()


MOVES = {
    "a module": lambda patch: patch.setitem(sys.modules, linking.__name__, None),
    "a name": lambda patch: patch.setattr(linking, "cpu_target", None),
    "an option": lambda patch: patch.setitem(linking._ONLY_LOWERED, "gone", True),
    "a step": lambda patch: patch.setattr(
        linking._UnoptimisedLibrary, "_finalize_final_module", None
    ),
}


@pytest.mark.parametrize("move", MOVES)
def test_kernels_turn_to_plain_numba_if_its_internals_have_moved(fresh, monkeypatch, move):
    monkeypatch.setattr(Kernel, "are_plain", False)
    MOVES[move](monkeypatch)
    with pytest.warns(UserWarning, match="compiled in the plain way") as warnings:
        assert [fresh()(1.5), fresh()(7)] == [3.0, 14]
    assert (Kernel.are_plain, len(warnings)) == (True, 1)


def test_plain_kernels_count_no_references_either():
    assert sweep_volumes._plain.targetoptions["_nrt"] is False
    assert not _is_plain_option("_gone")


def test_a_caller_s_mistake_turns_no_kernel_plain(fresh):
    with pytest.raises(numba.TypingError):
        fresh()(None)
    assert not Kernel.are_plain


def test_a_kernel_that_fails_as_it_runs_is_not_run_again(fresh, tmp_path):
    (tmp_path / "kernel.py").write_text(
        SOURCE.replace("return 2 * x", "x += 1; raise OverflowError")
    )
    calls = np.zeros(1)
    with pytest.raises(OverflowError):
        fresh()(calls)
    assert calls[0] == 1


def test_kernels_run_with_nowhere_to_keep_their_code(fresh, tmp_path, monkeypatch):
    for name in ("cache", "__pycache__", "home"):  # Not even root can make a folder of a file.
        (tmp_path / name).touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    assert [was_compiled(fresh()), was_compiled(fresh())] == [True, True]
    assert not Kernel.are_plain


def test_threads_may_all_be_the_first_to_call_a_kernel(fresh):
    numbers = [1.5, 7, 2j] * 3
    together = Barrier(len(numbers))

    def call(kernel, x):
        together.wait()
        return kernel(x)

    with ThreadPoolExecutor(len(numbers)) as threads:
        for _ in ("compiled", "loaded"):
            kernels = [fresh()] * len(numbers)
            assert list(threads.map(call, kernels, numbers)) == [2 * x for x in numbers]
    assert gc.isenabled()
    assert not Kernel.are_plain


@pytest.mark.slow
def test_a_run_without_the_compiler_gives_the_same_results(write_config, tmp_path):
    import xarray as xr

    config = write_config(bed_strength="fit", start_year=2006, end_year=2007, closure="continuity")
    command = [sys.executable, "-m", "sermeq", "run", config, "-qo", tmp_path / "out.nc"]
    subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
    sermeq.run(config, tmp_path / "compiled.nc")
    xr.testing.assert_allclose(*(xr.load_dataset(tmp_path / f) for f in ("out.nc", "compiled.nc")))


def test_one_signature_never_gets_another_s_code(tmp_path):
    store = MachineCode(tmp_path, "double")
    store.save("float", "first")
    [first] = tmp_path.iterdir()
    store.save("integer", "second")
    assert (store.load("float"), store.load("integer")) == ("first", "second")
    [second] = set(tmp_path.iterdir()) - {first}
    second.replace(first)
    assert store.load("float") is None


@pytest.mark.slow
def test_processes_that_start_at_once_on_an_empty_cache_all_succeed(fresh, tmp_path):
    """They compile together, each the signatures in an order of its own."""
    numbers = [1.5, 7, 2j]
    script = f"from ast import literal_eval{SOURCE}\nprint(flush=True)\n"
    script += "print([double(x) for x in literal_eval(input())])"
    (tmp_path / "kernel.py").write_text(script)
    keys = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}, "text": True}
    keys |= {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    orders = [numbers[first:] + numbers[:first] for first in (0, 1, 2, 0)]
    for batch in (orders, orders[:1]):
        started = [
            subprocess.Popen([sys.executable, tmp_path / "kernel.py"], **keys) for _ in batch
        ]
        for process in started:
            process.stdout.readline()
        for process, order in zip(started, batch, strict=True):
            print(order, file=process.stdin, flush=True)
        for process, order in zip(started, batch, strict=True):
            assert process.communicate()[0].strip() == str([2 * x for x in order])
    assert len(list((tmp_path / "cache").rglob("*.nbc"))) == 3
