"""A damaged or unwritable kernel cache costs only the caching."""

import errno
import os
import runpy
import shutil

import numba
import pytest

from pyomo_mewcp.runtime import _kernel_cache

SOURCE = """
from pyomo_mewcp.runtime._jit import kernel

@kernel
def shifted(x):
    return x + 0x1234567
"""
SHIFT = 0x1234567


@pytest.fixture
def cache(tmp_path, monkeypatch):
    (tmp_path / "kernels.py").write_text(SOURCE)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))  # Numba reads it again
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(_kernel_cache._Cache, "_warned", False)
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
