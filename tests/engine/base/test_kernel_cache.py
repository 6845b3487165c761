"""Whatever state the cache is in, a kernel gives its answer."""

import fcntl
import importlib.util
import os
import subprocess
import sys
import threading

import numba
import pytest

from engine.base import kernel_cache
from engine.base.jit import runs_from_cache

SOURCE = "from engine.base.jit import kernel\n\n\n@kernel\ndef halved(x):\n    return x / 2\n"


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports a module with one kernel anew, as another process would. Its cache is beside it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (file := tmp_path / "made_up.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("engine.base.made_up", file)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        monkeypatch.setitem(sys.modules, spec.name, module)
        return module.halved

    return load


def flip_a_bit(content):
    return content[:1000] + bytes([content[1000] ^ 1]) + content[1001:]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:500], flip_a_bit])
def test_a_damaged_file_is_written_anew(fresh, tmp_path, damage):
    assert fresh()(3) == 1.5
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert not runs_from_cache(lambda: fresh()(3))
    assert fresh()(3) == 1.5
    assert runs_from_cache(lambda: fresh()(3))


def test_one_signature_s_file_is_never_taken_for_another_s(fresh, tmp_path):
    assert (fresh()(3), fresh()(0.5)) == (1.5, 0.25)
    one, other = tmp_path.rglob("*.nbc")
    other.write_bytes(one.read_bytes())
    assert (fresh()(3), fresh()(0.5)) == (1.5, 0.25)


def test_a_cache_that_cannot_be_written_is_a_warning(fresh, tmp_path):
    assert fresh()(3) == 1.5
    (file,) = tmp_path.rglob("*.nbc")
    file.unlink()
    file.mkdir()
    with pytest.warns(UserWarning, match="NUMBA_CACHE_DIR"):
        assert fresh()(3) == 1.5
    assert not list(tmp_path.rglob("*.tmp"))


def test_two_processes_heal_one_cache_at_once(fresh, tmp_path):
    assert (fresh()(3), fresh()(0.5)) == (1.5, 0.25)
    for file in tmp_path.rglob("*.nbc"):
        file.write_bytes(b"")
    script = (
        "import engine.base, sys; engine.base.__path__.append(sys.argv[1]); from engine.base.made_up import halved\n"
        "print(flush=True); input(); print(*sorted(halved(x) for x in {}))"
    )
    options = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "text": True,
        "env": os.environ | {"NUMBA_CACHE_DIR": ""},
    }
    pair = [
        subprocess.Popen([sys.executable, "-c", script.format(order), tmp_path], **options)
        for order in ((3, 0.5), (0.5, 3))
    ]
    for process in pair:
        process.stdout.readline()
    for process in pair:
        print(file=process.stdin, flush=True)
    assert [process.communicate()[0] for process in pair] == ["0.25 1.5\n"] * 2
    assert runs_from_cache(lambda: (fresh()(3), fresh()(0.5)))


@pytest.fixture
def being_compiled(fresh, tmp_path):
    """Takes a kernel out of the cache and holds its lock, as a process that compiles it does. Gives what ends that."""
    assert fresh()(3) == 1.5
    (file,) = tmp_path.rglob("*.nbc")
    content = file.read_bytes()
    file.unlink()
    with file.with_suffix(".lock.tmp").open("ab") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield lambda: (file.write_bytes(content), fcntl.flock(lock, fcntl.LOCK_UN))


def test_a_kernel_that_another_process_is_compiling_is_waited_for(fresh, being_compiled):
    halved, misses = fresh(), kernel_cache.cache_misses()
    threading.Timer(0.1, being_compiled).start()
    assert halved(3) == 1.5
    assert kernel_cache.cache_misses() == misses


def test_a_process_that_hangs_while_compiling_is_not_waited_for_for_ever(fresh, being_compiled, monkeypatch, tmp_path):
    monkeypatch.setattr(kernel_cache, "_PATIENCE_S", 0.1)
    misses = kernel_cache.cache_misses()
    assert fresh()(3) == 1.5
    assert kernel_cache.cache_misses() == misses + 1
    assert not list(tmp_path.rglob("*.tmp"))
