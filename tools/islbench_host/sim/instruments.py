"""A supply and meters on a simulated board, which answer SCPI on loopback sockets."""

import random
import re
import socket
import socketserver
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, Self

from islbench_host.sim.board import Board

_NUMBER = r"([+-]?[\d.]+(?:E[+-]?\d+)?)"
_LONG_FORMS = re.compile(
    r"(VOLT|CURR|OUTP|MEAS|CONF|SYST|ERR|INST|NSEL|STAT|SENS|SOUR|NPLC|RANG)[A-Z]*"
)
_OPTIONAL = re.compile(r"^:|\b(SENS|SOUR):|:(DC|STAT|NEXT)\b")

Commands = Iterator[tuple[str, Callable[..., str | None]]]


class Device:
    """One command to a line, and an error queue."""

    name: str

    def __init__(self, board: Board) -> None:
        self.board = board
        self.errors: list[str] = []

    def handle(self, line: str) -> str | None:
        command = _OPTIONAL.sub("", _LONG_FORMS.sub(r"\1", line.strip().upper()))
        for pattern, action in self.commands():
            if match := re.fullmatch(pattern, command):
                try:
                    return action(*match.groups())
                except ValueError:
                    self.errors.append('-222,"Data out of range"')
                    return None
        self.errors.append('-113,"Undefined header"')
        return None

    def commands(self) -> Commands:
        yield r"\*IDN\?", lambda: f"islbench,Simulated {self.name},SIMULATED,1"
        yield r"\*CLS", self.errors.clear
        yield r"SYST:ERR\?", lambda: self.errors.pop(0) if self.errors else '+0,"No error"'


class Supply(Device):
    """30 V and 5 A, read back to 1 mV and 1 mA. It starts switched off."""

    name = "supply"

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self.levels = {"VOLT": 0.0, "CURR": 5.0}
        self.on = False

    def commands(self) -> Commands:
        yield from super().commands()
        yield r"INST:NSEL (\d+)", lambda channel: _check(int(channel), 1, 1)
        yield rf"(VOLT|CURR) {_NUMBER}", self._set
        yield r"(VOLT|CURR)\?", lambda name: f"{self.levels[name]:.3f}"
        yield r"OUTP (ON|OFF|1|0)", self.switch
        yield r"OUTP\?", lambda: str(int(self.on))
        yield r"MEAS:(VOLT|CURR)\?", self._measure

    def switch(self, state: str) -> None:
        self.on = state in ("ON", "1")
        self.board.set_vin(self.levels["VOLT"] * self.on)

    def _set(self, name: str, text: str) -> None:
        _check(float(text), 0, 30 if name == "VOLT" else 5)
        self.levels[name] = float(text)
        self.board.set_vin(self.levels["VOLT"] * self.on)

    def _measure(self, name: str) -> str:
        volts, amps = self.board.vin, self.board.input_current
        if amps > self.levels["CURR"]:
            volts, amps = volts * self.levels["CURR"] / amps, self.levels["CURR"]
        return f"{volts if name == 'VOLT' else amps:.3f}"


class Meter(Device):
    """A 6½-digit meter on 60 Hz mains, with an offset and noise. It answers at once.

    It integrates the true pulses, so a window that cuts a period in two shows in its reading.
    """

    name = "meter"
    RANGES = {"VOLT": (0.2, 2, 20, 200), "CURR": (2e-4, 2e-3, 2e-2, 0.2, 2, 10)}

    def __init__(self, board: Board, role: str) -> None:
        super().__init__(board)
        self._role = role
        self.pin = ""  # to which it has been moved
        self._noise = random.Random(role)
        self._configure("VOLT")

    def commands(self) -> Commands:
        yield from super().commands()
        yield rf"CONF:(VOLT|CURR)(?: {_NUMBER})?", self._configure
        yield rf"(?:VOLT|CURR):NPLC {_NUMBER}", self._integrate
        yield r"READ\?", self._read
        yield r"MEAS:(VOLT|CURR)\?", self._measure

    def _configure(self, function: str, expected: str | None = None) -> None:
        if expected:
            _check(float(expected), 0, self.RANGES[function][-1])
        self._function, self._nplc = function, 10.0
        self._expected = float(expected) if expected else None

    def _integrate(self, nplc: str) -> None:
        _check(float(nplc), 0.02, 100)
        self._nplc = float(nplc)

    def _measure(self, function: str) -> str:
        self._configure(function)
        return self._read()

    def _read(self) -> str:
        mean, peak = (
            self._input() if self._role.startswith("v") == (self._function == "VOLT") else (0, 0)
        )
        ranges = self.RANGES[self._function]
        top = next((top for top in ranges if top >= (self._expected or mean)), ranges[-1])
        if peak > 1.2 * top:
            return "+9.90000000E+37"
        return f"{mean + top * (2e-5 + self._noise.gauss(0, 3e-7)):+.8E}"

    def _input(self) -> tuple[float, float]:
        board = self.board
        if self._role == "vout" and self.pin:
            return (board.pin_volts(self.pin),) * 2
        if self._role != "iled":
            steady = {"vout": board.vout, "vin": board.vin, "iin": board.input_current}[self._role]
            return steady, steady
        window_ns = self._nplc / 60 * 1e9
        start_ns = board.clock.now_ns + self._noise.uniform(0, 1e7)
        channels = [channel for channel in board.lit_channels if self.pin in ("", f"CH{channel}")]
        waves = {channel: board.channel_wave(channel) for channel in channels}
        peaks = {channel: board.currents[channel] / wave.duty for channel, wave in waves.items()}
        shares = {ch: wave.share(start_ns, start_ns + window_ns) for ch, wave in waves.items()}
        return sum(peaks[ch] * shares[ch] for ch in waves), sum(peaks.values())


class Instruments:
    """A `with` block that serves them. `resources` has the VISA resource of each.

    `call` runs a function wherever the board may be touched, as `Server.call` does. The supply
    takes over the board's VIN once `supply.switch` or a command has been given to it.
    """

    def __init__(
        self, board: Board, call: Callable[..., Any] | None = None, vin_meter: bool = False
    ) -> None:
        self.supply = Supply(board)
        roles = ["vout", "iled", "iin"] + ["vin"] * vin_meter
        self._meters = {role: Meter(board, role) for role in roles}
        self.devices: dict[str, Device] = {"supply": self.supply, **self._meters}
        self.resources: dict[str, str] = {}
        self._call = call or (lambda function, *arguments: function(*arguments))
        self._serving = ExitStack()

    def __enter__(self) -> Self:
        for role, device in self.devices.items():
            answer = partial(self._call, device.handle)
            self.resources[role] = serve(answer, self._serving)
        return self

    def __exit__(self, *exception: object) -> None:
        self._serving.close()

    def move(self, what: str, pin: str, back: bool) -> None:
        """Do as a person would: see `Kit.move`."""
        if what == "string":
            self._call(self.supply.board.open_string, int(pin[2:]), not back)
        else:
            self._meters[what].pin = "" if back else pin


def serve(answer: Callable[[str], str | None], stack: ExitStack) -> str:
    """Answer lines on a free loopback port until `stack` closes. Returns the VISA resource."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self) -> None:
            with suppress(OSError):
                while line := self.rfile.readline(1024):
                    # PyVISA holds a query back until the command before it is acknowledged.
                    if quick_ack := getattr(socket, "TCP_QUICKACK", None):
                        self.connection.setsockopt(socket.IPPROTO_TCP, quick_ack, 1)
                    if (reply := answer(line.decode("latin-1").strip())) is not None:
                        self.wfile.write(reply.encode("latin-1") + b"\n")

    server = stack.enter_context(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler))
    server.daemon_threads = True
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    stack.callback(server.shutdown)
    return f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"


def _check(value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ValueError
