"""A child fills the kernel cache, and a damaged or unwritable cache costs only the caching."""

import errno
import importlib
import os
import runpy
import shutil
import sys
import threading
import time

import numba
import pytest
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from pyomo_mewcp.runtime import (
    _compile_server,
    _compiling,
    _deadline,
    _kernel_cache,
    _process,
    _signals,
)
from pyomo_mewcp.runtime._compile_server import server
from pyomo_mewcp.runtime._compiling import meanwhile

SOURCE = """
from pyomo_mewcp.runtime._jit import kernel

@kernel
def shifted(x):
    return x + 0x1234567

@kernel
def twice_shifted(x):
    return shifted(shifted(x))
"""
SHIFT = 0x1234567


@pytest.fixture
def cache(tmp_path, monkeypatch):
    (tmp_path / "kernels.py").write_text(SOURCE)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))  # Numba reads it again
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(_kernel_cache._Cache, "failure", None)
    yield tmp_path / "cache"
    monkeypatch.undo()
    numba.config.reload_config()


def new_kernel(cache):
    """The kernel as a new process has it."""
    return runpy.run_path(str(cache.parent / "kernels.py"))["shifted"]._load()


def is_loaded(cache, x=1):
    """Run a new kernel, check its answer, and say whether its code came from the cache."""
    kernel = new_kernel(cache)
    assert kernel(x) == x + SHIFT
    return bool(kernel.stats.cache_hits)


DAMAGE = {
    "empty": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "garbage": lambda data: data[::-1],
    "another pickle": lambda data: b"K\x01.",
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_replaced(cache, suffix, damage):
    assert not is_loaded(cache)
    (file,) = cache.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert not is_loaded(cache)
    assert is_loaded(cache)


def test_changed_machine_code_is_not_run(cache):
    assert not is_loaded(cache)
    (file,) = cache.rglob("*.nbc")
    old, new = (number.to_bytes(4, "little") for number in (SHIFT, SHIFT + 1))
    if old not in file.read_bytes():
        pytest.skip("this processor's code does not hold the constant in one piece")
    file.write_bytes(file.read_bytes().replace(old, new))
    assert not is_loaded(cache)


def test_the_code_for_other_types_is_not_run(cache):
    assert not is_loaded(cache, 1) and not is_loaded(cache, 0.5)
    shutil.copy(*sorted(cache.rglob("*.nbc")))
    assert not is_loaded(cache, 0.5)
    assert is_loaded(cache, 1) and is_loaded(cache, 0.5)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_file_that_can_be_neither_read_nor_replaced(cache, suffix, caplog):
    assert not is_loaded(cache)
    (file,) = cache.rglob(f"*.{suffix}")
    file.unlink()
    file.mkdir()
    assert not is_loaded(cache)
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_a_full_disk_is_reported_once(cache, monkeypatch, caplog):
    def full(*paths):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert not is_loaded(cache) and not is_loaded(cache)
    assert caplog.text.count("No space left on device") == 1


def test_a_folder_that_vanishes_is_made_again(cache):
    kernel = new_kernel(cache)
    shutil.rmtree(cache)
    assert kernel(1) == 1 + SHIFT and is_loaded(cache)


def test_a_folder_that_is_a_file(cache):
    kernel = new_kernel(cache)
    shutil.rmtree(cache)
    cache.touch()
    assert kernel(1) == 1 + SHIFT
    assert not is_loaded(cache) and is_loaded(cache)  # beside the source


@pytest.fixture
def kernels(cache, monkeypatch):
    """A module of kernels that a child may compile. `compiled_here` lists what this process did."""
    monkeypatch.setattr(_compiling, "_use_child", True)
    monkeypatch.setattr(_compiling, "_STOPS_AT_LIMIT", True)
    monkeypatch.syspath_prepend(cache.parent)
    module = importlib.import_module("kernels")
    with event.install_recorder("numba:compile") as recorder:
        module.compiled_here = recorder.buffer
        yield module
    server.stop()
    del sys.modules["kernels"]


def nothing():
    pass


@pytest.mark.parametrize("fork", [True, False])
def test_a_child_compiles_while_other_work_goes_on(kernels, monkeypatch, fork):
    monkeypatch.setattr(_process, "is_alone", lambda: fork)
    held = []
    with meanwhile(lambda: held.append(global_compiler_lock.is_locked() or _signals._watch.blocks)):
        assert kernels.twice_shifted(1) == 1 + 2 * SHIFT
    assert held and not any(held) and not kernels.compiled_here


def test_the_other_work_may_need_kernels_too(kernels):
    answers = set()

    def wait():
        with meanwhile(nothing):
            answers.update([kernels.shifted(0.5), kernels.twice_shifted(2)])

    with meanwhile(wait):
        assert kernels.twice_shifted(1) == 1 + 2 * SHIFT
    assert answers == {0.5 + SHIFT, 2 + 2 * SHIFT} and not kernels.compiled_here


def test_an_abandoned_kernel_is_finished_and_then_the_child_ends(kernels, cache, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr(_compile_server, "_IDLE_SECONDS", 0.0)
    with pytest.raises(KeyboardInterrupt), meanwhile(interrupt):
        kernels.shifted(1)
    while server._child is not None:
        time.sleep(0.01)
    assert kernels.shifted(1) == 1 + SHIFT and not kernels.compiled_here


def test_a_time_limit_ends_the_wait(kernels, caplog):
    _compiling._explain.cache_clear()
    answers = []
    for seconds in (-1, 3600):
        with _deadline.until(time.monotonic() + seconds):
            answers.append(kernels.shifted(seconds))
    assert answers == [3600 + SHIFT] and not kernels.compiled_here
    assert "The time limit was spent on compiling" in caplog.text


def test_with_nothing_else_to_do_no_child_is_started(kernels):
    assert kernels.shifted(1) == 1 + SHIFT
    assert kernels.compiled_here and server._child is None


def test_the_work_of_a_child_that_dies_is_done_here(kernels, monkeypatch):
    monkeypatch.setattr(_compile_server, "_serve", sys.exit)
    with meanwhile(nothing):
        assert kernels.shifted(1) == 1 + SHIFT
    assert kernels.compiled_here


def test_only_one_kernel_is_compiled_twice_if_the_cache_cannot_be_written(kernels, cache):
    dispatcher, waits = kernels.shifted._load(), []
    shutil.rmtree(cache)
    cache.touch()
    with meanwhile(lambda: waits.append(1)):
        assert dispatcher(1) == 1 + SHIFT and waits
        waits.clear()
        assert dispatcher(0.5) == 0.5 + SHIFT and not waits


@pytest.mark.skipif(not _process.CAN_FORK, reason="only a fork inherits them")
def test_a_fork_has_neither_the_server_nor_the_other_work(kernels):
    def inherited(send):
        return server._child is not None, _compiling._wait.get() is not None

    with meanwhile(nothing):
        kernels.shifted(1)
        assert server._child is not None
        assert _process.isolated(inherited, (), float("inf"), fork=True) == (False, False)


def test_the_server_leaves_later_forks_possible(kernels):
    before = set(threading.enumerate())
    with meanwhile(nothing):
        kernels.shifted(1)
    assert {thread.name for thread in set(threading.enumerate()) - before} == {_process.HELPER}


def test_loading_works_without_numbas_private_runtime(cache, monkeypatch):
    assert not is_loaded(cache)
    monkeypatch.delattr("numba.core.runtime.rtsys")
    assert is_loaded(cache)
