"""Records the OpenAPI document's example answers from a real server: `python -m tests.support.example_answers`."""

import json
import re
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from service.analyses.catalogue import CATALOGUE
from service.api.reference.example_answers import FOLDER
from service.server.application import _API
from tests.support.client import example, ok
from tests.support.example_tour import tour
from tests.support.processes import Server

_KEPT_ITEMS, _LONG_LIST, _DIGITS = 3, 5, 6
_FIXED_TIMES = {
    "created_at": "2026-01-02T12:00:00Z",
    "started_at": "2026-01-02T12:00:01Z",
    "finished_at": "2026-01-02T12:00:02Z",
}
_PLAIN_LIST = re.compile(r"\[\n[^\[\]{}]*?\n *\]")
_FIXED_ID = "0123456789abcdef0123456789abcdef"


def _shortened(value: Any, name: str, cut: list[str]) -> Any:
    """Rounds numbers, fixes ids and clock times, and cuts long lists, whose names it adds to `cut`."""
    if isinstance(value, dict):
        return {key: _shortened(part, key, cut) for key, part in value.items()}
    if isinstance(value, list):
        if len(value) > (_KEPT_ITEMS if value and isinstance(value[0], dict) else _LONG_LIST):
            # A power curve begins with zeros, and all zeros would be no valid one.
            middle = len(value) // 3 if name in ("wind_speed_m_s", "power_kw") and not isinstance(value[0], dict) else 0
            value = value[middle : middle + _KEPT_ITEMS]
            cut.append(name)
        return [_shortened(part, name, cut) for part in value]
    if isinstance(value, str):
        return _FIXED_TIMES.get(name) or re.sub(r"^[0-9a-f]{32}$", _FIXED_ID, value)
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value


class Recorder:
    """Calls operations by their ids, and keeps the first answer that each gives with each status."""

    def __init__(self, server: Server) -> None:
        self.http = server.http
        self.answers: dict[str, dict[str, Any]] = defaultdict(dict)
        self._routes = {
            route.name: (method, route.path)
            for router in _API
            for route in router.routes
            for method in route.methods
            if method != "HEAD"
        }

    def send(self, operation_id: str, body: str | bytes | dict[str, Any] | None = None, **parameters: Any) -> Any:
        """Makes a request without recording it. `body` is a file's bytes, JSON, or the name of an example."""
        method, path = self._routes[operation_id]
        query = {name: value for name, value in parameters.items() if f"{{{name}}}" not in path}
        body = example(body) if isinstance(body, str) else body
        content = json.dumps(body).encode() if isinstance(body, dict) else body
        reply = self.http.request(method, path.format(**parameters), params=query, content=content)
        ok(reply)
        return reply

    def keep(self, operation_id: str, status: int, answer: Any, request_example: str | None = None) -> None:
        cut: list[str] = []
        value = _shortened(answer, "", cut)
        summary = "The new job" if status == 202 else "The answer"
        summary += f" for the example request {request_example}" if request_example else " for made-up data"
        note = {"description": f"Long lists are cut to {_KEPT_ITEMS} items."} if cut else {}
        self.answers[operation_id].setdefault(str(status), {"summary": summary, **note, "value": value})

    def __call__(self, operation_id: str, body: str | bytes | dict[str, Any] | None = None, **parameters: Any) -> Any:
        reply = self.send(operation_id, body, **parameters)
        self.keep(operation_id, reply.status_code, reply.json(), body if isinstance(body, str) else None)
        return reply.json()

    def result_of(self, job: dict[str, Any]) -> Any:
        """Waits for a job, and gives its result."""
        while job["status"] in ("queued", "running"):
            job = self.send("get_job", id=job["id"], wait=60).json()
        assert job["status"] == "succeeded", job
        return job["result"]


def record(folder: Path) -> dict[str, dict[str, Any]]:
    """Gives the example objects of every operation by status, from a new server with its store in `folder`."""
    # Without time for inline work, each operation that can become a job shows that answer too.
    with Server(folder / "store", workers=1, max_inline_s=0) as server:
        call = Recorder(server)
        tour(call, call.send, call.result_of)
        for analysis in CATALOGUE.values():
            name = analysis.examples[0]
            call.keep(analysis.operation_id, 200, call.result_of(call(analysis.operation_id, name)), name)
    return {operation_id: dict(sorted(own.items())) for operation_id, own in call.answers.items()}


def _text(answers: dict[str, Any]) -> str:
    """Writes JSON with each list of plain values on one line."""
    text = json.dumps(answers, indent=1, ensure_ascii=False)
    return _PLAIN_LIST.sub(lambda found: json.dumps(json.loads(found[0]), ensure_ascii=False), text) + "\n"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        recorded = record(Path(folder))
    for old in FOLDER.glob("*.json"):
        old.unlink()
    for operation_id, answers in recorded.items():
        (FOLDER / f"{operation_id}.json").write_text(_text(answers), "utf-8")


if __name__ == "__main__":
    main()
