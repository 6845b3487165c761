"""Timing, reporting, and a real server to measure."""

import http.client
import json
import math
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from benchmarks.processes import WINDREL, free_port


def timed(function: Callable[[], object], calls: int = 1) -> float:
    start = time.perf_counter()
    for _ in range(calls):
        function()
    return (time.perf_counter() - start) / calls


def side_by_side(
    ours: Callable[[], object], theirs: Callable[[], object], calls: tuple[int, int] = (1, 1), rounds: int = 11
) -> tuple[float, float]:
    """Median seconds a call, taken in turns so that both meet the same state of the machine."""
    ours(), theirs()
    pairs = [(timed(ours, calls[0]), timed(theirs, calls[1])) for _ in range(rounds)]
    return statistics.median(pair[0] for pair in pairs), statistics.median(pair[1] for pair in pairs)


def report(
    name: str, value: float, unit: str, *, least: float | None = None, most: float | None = None, note: str = ""
) -> None:
    met = (least is None or value >= least) and (most is None or value <= most)
    target = f">= {least:g}" if least is not None else f"<= {most:g}" if most is not None else ""
    verdict = f"{target}: {'met' if met else 'MISSED'}" if target else ""
    shown = f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    print(f"{name:58} {shown:>10} {unit:7} {verdict:18} {note}", flush=True)


def compare(name: str, times: tuple[float, float], least: float | None = None) -> None:
    """Reports how many times faster the first is."""
    note = f"{times[0] * 1e3:.4g} ms against {times[1] * 1e3:.4g} ms"
    report(name, times[1] / times[0], "times", least=least, note=note)


def agree(ours: float, theirs: float, tolerance: float) -> None:
    if not math.isclose(ours, theirs, rel_tol=tolerance):
        raise RuntimeError(f"The results differ: {ours} and {theirs}.")


@contextmanager
def started(command: list[str], **environment: str) -> Iterator[psutil.Process]:
    process = subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    try:
        yield psutil.Process(process.pid)
    finally:
        process.terminate()
        process.wait()


class Server:
    """With the standard library's client, which takes little of the processor from the server."""

    def __init__(self, process: psutil.Process, port: int, folder: str) -> None:
        self.process, self.port, self.folder = process, port, folder
        self._connection = http.client.HTTPConnection("127.0.0.1", port)
        self._last_use = 0.0
        self.seconds_to_ready = timed(self._wait)

    def _wait(self) -> None:
        while self.process.status() != psutil.STATUS_ZOMBIE:
            with suppress(OSError, RuntimeError):
                self.call("GET", "/readyz")
                return
            self._connection.close()
            time.sleep(0.05)
        raise RuntimeError("The server did not start.")

    def call(self, method: str, path: str, body: Any = None, headers: dict[str, str] | None = None) -> Any:
        return json.loads(content) if (content := self.fetch(method, path, body, headers)) else None

    def fetch(self, method: str, path: str, body: Any = None, headers: dict[str, str] | None = None) -> bytes:
        if time.monotonic() - self._last_use > 3:  # the server closes an idle connection
            self._connection.close()
        self._connection.request(
            method, path, json.dumps(body).encode() if isinstance(body, dict) else body, headers or {}
        )
        reply = self._connection.getresponse()
        content, self._last_use = reply.read(), time.monotonic()
        if reply.status >= 300:
            raise RuntimeError(f"{reply.status}: {content[:300]!r}")
        return content

    def result(self, job: dict[str, Any]) -> Any:
        while job["status"] in ("queued", "running"):
            job = self.call("GET", f"/v1/jobs/{job['id']}?wait=60")
        return job["result"] or job["error"]

    def megabytes(self) -> float:
        return (
            sum(process.memory_info().rss for process in (self.process, *self.process.children(recursive=True))) / 1e6
        )

    def peak_megabytes(self) -> float:
        """From Linux's own high-water mark."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


@contextmanager
def serving(**environment: str) -> Iterator[Server]:
    with tempfile.TemporaryDirectory() as folder:
        port = free_port()
        with started([WINDREL, "serve", "--port", str(port), "--data-dir", folder], **environment) as process:
            yield Server(process, port, folder)
