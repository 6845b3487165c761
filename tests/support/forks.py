"""Starting `windrel` in a tenth of a second instead of three: as a fork of a process that has imported everything."""

import contextlib
import multiprocessing
import os
import signal
import sys
from types import SimpleNamespace

from benchmarks.processes import gone, until

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.support.preloaded"])


def _nurse(requests):
    from service.jobs import local_worker

    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    with contextlib.suppress(EOFError):
        while env := requests.recv():
            if not (pid := os.fork()):
                os.environ.update(env)
                return local_worker.main(local_worker.Settings())
            requests.send(pid)
    return None


def _nursery():
    """Stands in for `start_worker`. A process forks the workers, as the service itself has threads by then."""
    (ours, theirs), (lifeline, held) = _CONTEXT.Pipe(), os.pipe()
    if not os.fork():
        try:
            ours.close()
            os.close(held)
            os.dup2(lifeline, 0)
            _nurse(theirs)
        finally:
            os._exit(0)

    def start_worker(env):
        ours.send(env)
        pid = ours.recv()
        return SimpleNamespace(
            pid=pid,
            poll=lambda: gone(pid) or None,
            kill=lambda: gone(pid) or os.kill(pid, signal.SIGKILL),
            communicate=lambda: until(lambda: gone(pid)),
        )

    return start_worker


def _main(arguments, env, cwd, fork_workers, streams):
    from service import cli
    from service.jobs import local_runner

    for number, (name, mode) in enumerate((("stdin", "r"), ("stdout", "a"), ("stderr", "a"))):
        os.dup2((file := open(streams.get(name, os.devnull), mode, buffering=1)).fileno(), number)  # noqa: SIM115
        setattr(sys, name, file)
    os.environ.clear()
    os.environ.update(env)
    os.chdir(cwd or ".")
    if fork_workers:
        local_runner.start_worker = _nursery()
    sys.argv = ["windrel", *arguments]
    cli.main()


class Fork:
    """As much of `subprocess.Popen` as the tests use. The streams are paths."""

    def __init__(self, arguments, env, cwd=None, *, fork_workers=False, **streams):
        self._process = _CONTEXT.Process(
            target=_main, args=(list(map(str, arguments)), env, cwd, fork_workers, streams)
        )
        self._process.start()
        self.pid, self.kill, self.terminate = self._process.pid, self._process.kill, self._process.terminate

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=120):
        self._process.join(timeout)
        if self.poll() is None:
            self.kill()
            raise TimeoutError
        return self.poll()
