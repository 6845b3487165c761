"""A Redis with a replica behind one address that can move, as managed Redis services offer it."""

import select
import socket
import socketserver
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from benchmarks.processes import Redis


def _relay(one: socket.socket, other: socket.socket) -> None:
    while True:
        for source in select.select([one, other], [], [])[0]:
            if not (data := source.recv(2**16)):
                return
            (other if source is one else one).sendall(data)


class RedisPair:
    """New connections to `url` reach the `primary`. Open ones stay where they are, as when a DNS name moves."""

    def __init__(self, folder: Path) -> None:
        for name in "ab":
            (folder / name).mkdir(parents=True)
        self.primary, self.replica = (Redis(folder / name, "--repl-diskless-sync-delay", 0) for name in "ab")
        pair, self._stack = self, ExitStack()

        class Relay(socketserver.BaseRequestHandler):
            def handle(self) -> None:
                with suppress(OSError), socket.create_connection(("127.0.0.1", pair.primary.port)) as primary:
                    for end in (self.request, primary):
                        end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    _relay(self.request, primary)

        self._address = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay)
        self._address.daemon_threads = True
        self.url = f"redis://127.0.0.1:{self._address.server_address[1]}/0"

    def demote(self) -> None:
        """Begins a failover: the two swap their roles, while the address still leads to the old primary."""
        self.replica.client.replicaof("NO", "ONE")
        self.primary.client.replicaof("127.0.0.1", str(self.replica.port))

    def move_address(self) -> None:
        """Ends the failover."""
        self.primary, self.replica = self.replica, self.primary

    def __enter__(self) -> Self:
        for part in (self.primary, self.replica, self._address):
            self._stack.enter_context(part)
        self.replica.client.replicaof("127.0.0.1", str(self.primary.port))
        threading.Thread(target=self._address.serve_forever, args=(0.05,), daemon=True).start()
        self._stack.callback(self._address.shutdown)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
