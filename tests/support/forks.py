"""Starting `windrel` in a tenth of a second instead of three: as a fork of a process that has imported everything."""

import multiprocessing
import os
import sys

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.support.preloaded"])


def _main(arguments, env, cwd, streams):
    from service.cli import main

    for number, (name, mode) in enumerate((("stdin", "r"), ("stdout", "a"), ("stderr", "a"))):
        os.dup2((file := open(streams.get(name, os.devnull), mode, buffering=1)).fileno(), number)  # noqa: SIM115
        setattr(sys, name, file)
    os.environ.clear()
    os.environ.update(env)
    os.chdir(cwd or ".")
    sys.argv = ["windrel", *arguments]
    main()


class Fork:
    """As much of `subprocess.Popen` as the tests use. The streams are paths."""

    def __init__(self, arguments, env, cwd=None, **streams):
        self._process = _CONTEXT.Process(target=_main, args=([str(word) for word in arguments], env, cwd, streams))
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
