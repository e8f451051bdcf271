"""Calls across a pipe, so that firmware in real MicroPython can use ports that live in CPython.

Both interpreters run this file. Calls nest: a timer fires while the firmware awaits a sleep.
"""

import json


class Remote:
    def __init__(self, peer, number):
        self._peer = peer
        self._number = number

    def __getattr__(self, name):
        if name in ("serial", "hard_timers", "files", "watchdog", "fired"):
            return self._peer.call(self._number, name, None)
        return lambda *arguments: self._peer.call(self._number, name, arguments)

    def __call__(self, *arguments):
        return self._peer.call(self._number, "", arguments)


class Peer:
    def __init__(self, readline, write, shared=()):
        self._readline = readline
        self._write = write
        self._shared = list(shared)

    def call(self, number, name, arguments):
        self._send("call", number, name, None if arguments is None else self._pack(list(arguments)))
        result, changed = self.listen()
        for argument, now in zip(arguments or (), changed):  # noqa: B905 (not in MicroPython)
            if isinstance(argument, bytearray):
                argument[:] = now
        return result

    def listen(self):
        """Serve the other side's calls until it answers ours."""
        while True:
            line = self._readline()
            assert line.startswith("["), line or "the other side has ended"
            kind, *rest = json.loads(line)
            if kind == "return":
                return self._unpack(rest[0])
            if kind == "raise":
                raise OSError(rest[0])
            self._serve(*rest)

    def _serve(self, number, name, arguments):
        target = getattr(self._shared[number], name) if name else self._shared[number]
        arguments = self._unpack(arguments)
        try:
            result = target if arguments is None else target(*arguments)
        except OSError as error:
            self._send("raise", error.args[0])
        else:
            changed = [a if isinstance(a, bytearray) else None for a in arguments or ()]
            self._send("return", self._pack([result, changed]))

    def _send(self, *message):
        self._write(json.dumps(message) + "\n")

    def _pack(self, value):
        if type(value) in (list, tuple):
            return [self._pack(item) for item in value]
        if type(value) in (bytes, bytearray):
            return {"bytes": list(value), "mutable": type(value) is bytearray}
        if value is None or type(value) in (int, float, str, bool):
            return value
        self._shared.append(value)
        return {"remote": len(self._shared) - 1}

    def _unpack(self, value):
        if type(value) is list:
            return [self._unpack(item) for item in value]
        if type(value) is not dict:
            return value
        if "remote" in value:
            return Remote(self, value["remote"])
        return (bytearray if value["mutable"] else bytes)(value["bytes"])


class Console:
    """Fetches all that is waiting in one call, as a call for each byte would be slow."""

    def __init__(self, remote):
        self._fetch, self.write = remote.fetch, remote.write
        self._received = b""

    def readinto(self, byte):
        self._received = self._received or self._fetch(True)
        byte[0], self._received = self._received[0], self._received[1:]

    def read_plain(self, line, start):
        byte = bytearray(1)
        self.readinto(byte)
        line[start] = byte[0]
        return start

    def any(self):
        self._received = self._received or self._fetch(False)
        return bool(self._received)


if __name__ == "__main__":
    import sys

    from islbench import __version__
    from islbench.bench.storage import load_instrument
    from islbench.scpi.session import Session

    host = Peer(sys.stdin.readline, sys.stdout.write)
    hardware = Remote(host, 0)
    hardware.ticks_add = lambda ticks, delta: (ticks + delta) % 2**30
    hardware.ticks_diff = lambda later, earlier: (later - earlier + 2**29) % 2**30 - 2**29
    hardware.defer_ctrl_c = hardware.stack_used = hardware.require_main_core = lambda: 0
    session = Session(load_instrument(hardware), Console(Remote(host, 1)), __version__)
    session.serve()
