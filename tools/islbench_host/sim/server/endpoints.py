"""The two ways for a client to reach a served Pico. Neither ever blocks.

`watched` gives the descriptors to wait on for `receive`. `send` says how much it has dealt with.
"""

import contextlib
import os
import select
import socket
import sys

from islbench_host.errors import HostError

CHUNK = 65536


class Terminal:
    """A raw pseudo-terminal. Its far end is held open too, so that it outlives each client."""

    address: str
    _near: int
    _far: int

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise HostError("Windows has no pseudo-terminals")
        import tty

        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.address = os.ttyname(self._far)

    def watched(self) -> list[int]:
        return [self._near]

    def receive(self) -> bytes:
        try:
            return os.read(self._near, CHUNK)
        except BlockingIOError:
            return b""

    def send(self, data: bytes) -> int:
        try:
            return os.write(self._near, data)
        except BlockingIOError:
            return 0

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)


class Loopback:
    """A TCP port on 127.0.0.1. Like a serial port, it serves one client and refuses others."""

    def __init__(self, port: int) -> None:
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            reason = str(error.strerror).partition(" (while")[0]
            raise HostError(f"cannot listen on port {port}: {reason}; try --tcp 0") from error
        self._listener.setblocking(False)
        self._client: socket.socket | None = None
        self._sender: socket.socket | None = None  # the client, until it shuts its sending side
        self.address = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def watched(self) -> list[int]:
        return [each.fileno() for each in (self._listener, self._sender) if each]

    def receive(self) -> bytes:
        # Asked first, so that a client which left just before the next came is seen to have left.
        is_called = select.select([self._listener], [], [], 0)[0]
        if self._sender:
            try:
                if data := self._sender.recv(CHUNK):
                    return data
                self._sender = None
            except BlockingIOError:
                pass
            except OSError:
                self._drop_client()
        if is_called:
            with contextlib.suppress(BlockingIOError, ConnectionError):
                self._admit(self._listener.accept()[0])
        return b""

    def send(self, data: bytes) -> int:
        try:
            return self._client.send(data) if self._client else len(data)
        except BlockingIOError:
            return 0
        except OSError:
            return len(data)  # the client has gone, as `receive` finds after its last bytes

    def close(self) -> None:
        self._drop_client()
        self._listener.close()

    def _admit(self, client: socket.socket) -> None:
        if self._sender:
            client.close()
            return
        self._drop_client()
        self._client = self._sender = client
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _drop_client(self) -> None:
        if self._client:
            self._client.close()
        self._client = self._sender = None


def open_endpoint(tcp: int | None) -> Terminal | Loopback:
    """With no TCP port, a pseudo-terminal. Windows has none, and gets a free port."""
    return Terminal() if tcp is None and sys.platform != "win32" else Loopback(tcp or 0)
