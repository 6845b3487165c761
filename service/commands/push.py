"""`windrel push`: send files to a running service. Sending one twice is harmless, so any failure can be retried."""

import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import httpx

from service.commands import CommandError
from service.commands.terminal import option_pairs, progress_bar
from service.formats.url_paths import segment

WHOLE_FLEET = "-"
FARM = "farms/"  # no turbine's name has a slash
_RETRIED = (408, 429, 500, 502, 503, 504)
_LONGEST_PAUSE_S = 30.0
_TIMEOUT = httpx.Timeout(600, connect=10)


def _chunks(file: Path, report: Callable[[int], None]) -> Iterator[bytes]:
    with file.open("rb") as source:
        while chunk := source.read(2**20):
            yield chunk
            report(source.tell())


def _explanation(reply: httpx.Response) -> str:
    try:
        return f"{reply.json()['detail']} (HTTP {reply.status_code})"
    except (ValueError, KeyError, TypeError):
        return f"HTTP {reply.status_code}: {reply.text[:200]!r}"


def _send(client: httpx.Client, route: str, file: Path, retries: int, report: Callable[[int], None]) -> Any:
    """Sends a file and returns the answer. A refusal raises CommandError, and an absent service ConnectionError."""
    headers = {"content-length": str(file.stat().st_size), "content-type": "application/octet-stream"}
    for attempt in range(retries + 1):
        pause = min(0.5 * 2.0 ** min(attempt, 10), _LONGEST_PAUSE_S)
        try:
            reply = client.post(route, content=_chunks(file, report), headers=headers)
        except httpx.TransportError as error:
            failure = str(error) or type(error).__name__
        else:
            if reply.status_code == 200 and reply.headers.get("content-type") == "application/json":
                return reply.json()
            failure = _explanation(reply)
            if reply.status_code == 401:
                raise PermissionError(f"{failure} Put the key in WINDREL_KEY, or give --key-file.")
            if reply.status_code not in _RETRIED:
                raise CommandError(failure)
            if (asked := reply.headers.get("retry-after", "")).isdecimal():
                pause = min(float(asked), _LONGEST_PAUSE_S)
        if attempt < retries:
            print(f"{file}: {failure}; trying again in {pause:g} s", file=sys.stderr)
            time.sleep(pause)
    raise ConnectionError(f"{file} and the files after it were not sent: {failure}")


def push(url: str, turbine: str, files: Sequence[Path], options: Sequence[str], retries: int, key: str) -> None:
    if not re.fullmatch(r"[!-~]*", key):
        raise CommandError("The key has characters that no key has.")
    if not url.startswith(("http://", "https://")):
        raise CommandError(f"The URL must begin with http:// or https://, as in http://127.0.0.1:8000; got {url!r}.")
    route = "/v1/history" if turbine == WHOLE_FLEET else f"/v1/turbines/{segment(turbine)}/history"
    if turbine.startswith(FARM):
        route = f"/v1/farms/{segment(turbine.removeprefix(FARM))}/history"
    refused = 0
    try:
        client = httpx.Client(
            base_url=url.rstrip("/").removesuffix("/v1"),
            params=tuple(option_pairs(options)),
            timeout=_TIMEOUT,
            headers={"authorization": f"Bearer {key}"} if key else {},
        )
    except httpx.InvalidURL as error:
        raise CommandError(f"That is not a URL: {error}") from None
    with client:
        for number, file in enumerate(files, 1):
            try:
                with progress_bar() as bar:
                    task = bar.add_task(f"{number}/{len(files)} {file.name}", total=file.stat().st_size)
                    answer = _send(client, route, file, retries, lambda sent: bar.update(task, completed=sent))  # noqa: B023
            except CommandError as error:
                print(f"{file}: refused: {error}", file=sys.stderr)
                refused += 1
                continue
            print(
                f"{file}: "
                + ", ".join(f"{answer[count]} {count}" for count in ("accepted", "duplicates", "conflicts", "missing"))
            )
            for notice in answer["warnings"]:
                print(f"{file}: warning ({notice['code']}): {notice['message']}", file=sys.stderr)
    if refused:
        raise CommandError(f"{refused} of {len(files)} files were refused; nothing of them was stored.")
