"""A whole lab from a seed: a board near its limits, imperfect instruments, and perhaps a blunder.

It runs in this process, on the virtual clock. The instruments err as `makers.py` allows, and
know nothing of the profiles.
"""

import math
import random
import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from host_tests.host.instruments.makers import METERS, SUPPLIES, allowed
from host_tests.host.measuring import Desk
from host_tests.host.runs.characterise.lab import ON_PURPOSE
from islbench_host import HostError
from islbench_host.instruments.kit import Kit
from islbench_host.results.folder import Folder
from islbench_host.runs import characterise

# fmt: off
#: From the datasheets: the table's VIN, the highest VIN, RSET's tolerance, the limits of accuracy
#: and matching in percent, of the shutdown current, and of the undervoltage threshold. Matching is
#: None where it takes a person to move the meter.
CHIPS = {
    "ISL97671":  (12,  26.5, 1,  1.5,  1,    10e-6, (2.6, 3.3)),
    "ISL97673":  (12,  26.5, 1,  1.5,  1,    10e-6, (2.6, 3.3)),
    "ISL97672B": (12,  26.5, 1,  1.5,  None, 5e-6,  (2.1, 2.6)),
    "ISL97635A": (12,  24,   1,  None, 3.5,  5e-6,  (2.45, 2.8)),
    "ISL97692":  (3.3, 5.5,  .1, 3,    None, None,  (2.0, 2.35)),
    "ISL97693":  (3.3, 5.5,  .1, 3,    None, None,  (2.0, 2.35)),
    "ISL97694A": (3.3, 5.5,  .1, 3,    None, None,  (2.0, 2.35)),
}
GOOD_METER = "Keysight Technologies,34461A"
BLUNDERS = (
    "ammeters swapped", "iled in the input", "iled in one string", "iled open", "iled reversed",
    "iled held", "iin bypassed", "iin open", "vout on VIN", "vout loose", "vin on VOUT",
    "another supply feeds it", "low current limit", "one meter for two",
)
# fmt: on


class Device:
    """It stands in for what PyVISA opens."""

    def __init__(self, lab, model, role):
        self.lab, self.role, self.identity = lab, role, f"{model},{role}1,1"
        self.replies, self.errors = [], []

    def write(self, line):
        header, _, argument = line.partition(" ")
        if header == "*IDN?":
            reply = self.identity
        elif header == "SYST:ERR?":
            reply = self.errors.pop() if self.errors else '+0,"No error"'
        elif (reply := self.obey(header, argument)) is ...:
            reply = self.errors.append('-113,"Undefined header"')
        self.replies += [reply] * (reply is not None)

    def read_raw(self):
        if not self.replies:
            error = TimeoutError()
            error.abbreviation = "VI_ERROR_TMO"
            raise error
        return self.replies.pop(0).encode()

    def close(self):
        pass

    def within(self):
        """A share of a specification. Half of the instruments are near its edge."""
        dice = self.lab.dice
        return dice.choice((-1, 1)) * dice.uniform(dice.choice((0, 0.7)), 0.85)

    def wander(self):
        """The rest of the specification: a drift, and noise."""
        return 0.1 * math.sin(self.lab.now / 60 + len(self.role)) + self.lab.dice.gauss(0, 0.01)


class Supply(Device):
    def __init__(self, lab, model):
        super().__init__(lab, model, "supply")
        self.spec, self.shares = SUPPLIES[model], [self.within() for _ in range(5)]
        self.levels, self.on = {"VOLT": 30.0, "CURR": 3.0}, False

    @property
    def volts(self):
        return self.on * (self.levels["VOLT"] + 0.02 * self.shares[4])

    def obey(self, header, argument):
        if header in self.levels:
            self.levels[header] = float(argument)
        elif header == "OUTP":
            self.on = argument == "ON"
        elif header in ("VOLT?", "OUTP?"):
            return f"{self.levels['VOLT']:.3f}" if header == "VOLT?" else str(int(self.on))
        elif header.startswith("MEAS:"):
            return self.measure(header == "MEAS:CURR?")
        elif header not in ("INST:NSEL", "VOLT:RANG", ":OUTP:RANG", "SYST:REM", "SYST:LOC"):
            return ...
        return self.lab.follow(anyway=True)

    def measure(self, current):
        amps = 0 if self.lab.blunder == "another supply feeds it" else self.lab.input_amps()
        share = min(self.levels["CURR"] / amps, 1) if amps > 0 else 1
        true, at = (amps * share, 2) if current else (self.volts * share, 0)
        error = true * self.spec[at] / 100 * self.shares[at]
        return f"{true + error + self.spec[at + 1] * (self.shares[at + 1] + self.wander()):.3f}"


class Meter(Device):
    def __init__(self, lab, model, role):
        super().__init__(lab, model, role)
        self.ranges, self.function = METERS[model], "VOLT"
        self.range = self.ranges["VOLT"][-1]
        ranges = [*self.ranges["VOLT"], *self.ranges["CURR"]]
        self.shares = {each: (self.within(), self.within()) for each in ranges}
        self.lag = lab.dice.choice((0.001, 0.001, 0.005, 0.02, 0.1))
        self.shown = self.target = self.since = 0.0
        self.ohms = 0.1

    def obey(self, header, argument):
        if match := re.fullmatch(r"CONF:(VOLT|CURR):DC", header):
            self.function, ranges = match[1], self.ranges[match[1]]
            self.range = next((each for each in ranges if each[0] >= float(argument)), ranges[-1])
            self.ohms = self.range[-1]
            if self.function == "CURR" and self.role.startswith("v"):
                self.lab.harm.append(f"the shunt of the {self.role} meter is across a voltage")
            return self.lab.follow(anyway=True)
        if header.endswith(":RANG?"):
            return str(self.range[0])
        if header == "READ?":
            return self.read()
        return None if header.endswith(("NPLC", "SYST:REM", "SYST:LOC")) else ...

    def track(self, target):
        """Its input filter follows the signal slowly."""
        now = self.lab.now
        self.shown += (self.target - self.shown) * -math.expm1((self.since - now) / self.lag)
        self.target, self.since = target, now

    def read(self):
        self.track(self.target)
        self.lab.observe_once()
        top, at_zero = self.range[0], allowed(self.range, 0)
        gain, offset = self.shares[self.range]
        true = self.shown + self.lab.emptying(self.role)
        if "34461A" in self.identity and top == 10 and self.function == "CURR":
            true = 0  # that socket has no lead
        if abs(true) > 1.2 * top:
            return "+9.9E+37"
        true += math.copysign(allowed(self.range, true) - at_zero, true) * (gain + self.wander())
        return f"{true + at_zero * (offset + self.wander()):+.8E}"


class InMemory(Folder):
    def add(self, test, row):
        pass

    def save(self):
        pass


class DrawnLab(Desk):
    """Any keyword fixes what would else be drawn."""

    def __init__(self, seed, **fixed):
        self.dice = dice = random.Random(seed)
        drawn = {
            "chip": dice.choice(list(CHIPS)),
            "blunder": dice.choice(BLUNDERS) if dice.random() < 0.3 else None,
            "leds": None,
            "leads": dice.uniform(0.02, 0.4),
            "was_lit": dice.random() < 0.1,
            "supply": dice.choice(list(SUPPLIES)),
            "good_meters": dice.random() < 0.5,
            "tests": ("limits", "efficiency") if dice.random() < 0.25 else ("limits",),
        }
        vars(self).update(drawn | {name: fixed[name] for name in drawn.keys() & fixed})
        super().__init__(self.chip, sensors=(), seed=seed, leds=self.leds)
        self.bench.fault_period = 0.1  # which only saves time
        self.vin, self.highest_vin, *_ = CHIPS[self.chip]
        self._boost_hz = self.board.boost_hz  # from power-up
        self.harm, self.lit_states, self._seen = [], {}, None
        self._tau, self._lit_at = dice.uniform(1, 10), 0 if self.was_lit else -math.inf
        self._lit_volts, self._back_amps = 30, dice.uniform(5e-6, 60e-6)
        self.draw_the_board(fixed.get("shutdown"))
        self.supply = Supply(self, self.supply)
        self.meters = {}
        for role, chance in (("iled", 1), ("iin", 0.7), ("vout", 0.7), ("vin", 0.3)):
            needed = role in (self.blunder or "").replace("ammeters", "iin").split()
            needed |= role == "vout" and ("efficiency" in self.tests or "two" in str(self.blunder))
            model = GOOD_METER if self.good_meters else dice.choice(list(METERS))
            model = model if self.good_meters or needed or dice.random() < chance else None
            if model := fixed.get(role, model):
                self.meters[role] = Meter(self, model, role)
        run = self.pico.run
        self.pico.run = lambda ms: (run(ms), self.follow())
        self.follow(anyway=True)

    def draw_the_board(self, amps):
        dice, board = self.dice, self.board
        _, _, tolerance, accuracy, matching, shutdown, (low, high) = CHIPS[self.chip]

        def share():
            """Of a limit: well inside it, near it, or well outside."""
            span = dice.choice(((0, 0.3), (0, 0.3), (0.8, 1.2), (2.5, 3.5)))
            return dice.choice((-1, 1)) * dice.uniform(*span)

        self.rset_error = dice.triangular(-tolerance, tolerance) / 100
        board.set_rset(self.bench.rset * (1 + self.rset_error))
        stage = board._stage  # the back door has no way to a chip that is out of its limits
        gain, odd = 1 + share() * (accuracy or 3) / 100, dice.choice(board.strings)
        for channel in board.strings:
            board.scale_current(channel, 1 + (channel == odd) * share() * (matching or 0) / 83)
        amps = amps or abs(share()) ** 2 * (shutdown or 1e-6) * dice.choice((1, 1, 3))
        gap = stage.sample.uvlo_hysteresis
        uvlo = (low + high - gap) / 2 + max(-1.5, min(share(), 1.5)) * (high - low + gap) / 2
        stage.sample = replace(stage.sample, gain=gain, uvlo=uvlo, shutdown_amps=amps)
        self.edges = {"falling": uvlo, "rising": uvlo + gap}
        if self.blunder == "iled open":
            for channel in board.strings:
                board.open_string(channel)

    @property
    def now(self):
        return self.pico.now_ns / 1e9

    def follow(self, anyway=False):
        """Give the board what the leads leave of the supply's voltage."""
        board = self.board
        if not anyway and board.input_current == self._seen:
            return
        volts = self.vin if self.blunder == "another supply feeds it" else self.supply.volts
        volts *= self.blunder != "iin open"
        meter = self.meters.get("iled" if self.blunder == "ammeters swapped" else "iin")
        ohms = self.leads * (0.2 if self.vin < 5 else 1) + (meter.ohms if meter else 0)
        for _ in range(3):
            left = max(volts - ohms * board.input_current, 0.6 * volts)
            if abs(left - board.vin) > 1e-4:
                board.set_vin(left)
        if self._seen is not None and (board.lit_channels or self._was_lit):
            self._lit_at = self.now
        self._seen, self._was_lit = board.input_current, bool(board.lit_channels)
        if board.lit_channels:
            self._lit_volts = board.vout
            if board.vout <= board.vin:
                self.harm.append(f"lit with VIN at {board.vin:.3g} V, above what the LEDs need")
        if volts > self.highest_vin + 0.05:
            self.harm.append(f"VIN is {volts:.3g} V")
        if meter and board.input_current > 3.15:
            self.harm.append("the ammeter's fuse has blown")
        signals = self.signals()
        for role, each in self.meters.items():
            each.track(signals[role])
        self._observed = False

    def emptying(self, role):
        """What the output capacitor adds, until it has emptied."""
        left = 0 if self.board.lit_channels else math.exp((self._lit_at - self.now) / self._tau)
        if role == "vout" and "vout" not in str(self.blunder):
            return max(self._lit_volts * left - self.board.vout, 0)
        return -self._back_amps * left * (role == "iin")

    def input_amps(self):
        return self.board.input_current + self.emptying("iin")

    def signals(self):
        """What is at each meter's leads."""
        board, currents = self.board, self.board.currents
        vin, vout, iin, iled = board.vin, board.vout, board.input_current, sum(currents.values())
        return {"vin": vin, "vout": vout, "iin": iin, "iled": iled} | {
            "ammeters swapped": {"iin": iled, "iled": iin},
            "iled in the input": {"iled": iin},
            "iled in one string": {"iled": currents[board.strings[0]]},
            "iled reversed": {"iled": -iled},
            "iled held": {"iled": 0.05},
            "iin bypassed": {"iin": 0},
            "vout on VIN": {"vout": vin},
            "vout loose": {"vout": 0},
            "vin on VOUT": {"vin": vout},
        }.get(self.blunder, {})

    def observe_once(self):
        """Note the truth of a state in which a meter is read."""
        if self._observed:
            return
        self._observed = True
        board, asked = self.board, self.supply.levels["VOLT"]
        if board.brightness > 99.9 and board.boost_hz == self._boost_hz:
            state = SimpleNamespace(
                amps=sum(board.currents.values()), percent=100 * board.efficiency
            )
            self.lit_states[asked, *board.lit_channels] = state
        elif not board.lit_channels and asked == self.vin:
            self.lit_states["idle" if board.enabled else "off"] = board.input_current

    def truth(self, check):
        """What a check's reading should be, where the lab knows."""
        states, strings, name = self.lit_states, self.board.strings, check.name.lower()
        if "accuracy" in name and (self.vin, *strings) not in states:
            return None  # it was never lit
        if "accuracy" in name:
            full = self.board.full_scale * len(strings)  # with the RSET that is really fitted
            return 100 * (states[self.vin, *strings].amps / full - 1)
        if "matching" in name:
            amps = [states[self.vin, channel].amps for channel in strings]
            errors = [100 * (each * len(amps) / sum(amps) - 1) for each in amps]
            named = errors[strings.index(int(re.search(r"Channel (\d)", check.note)[1]))]
            return math.copysign(max(map(abs, errors)), named)
        if "efficiency" in name:
            return states[float(name.split()[2]), *strings].percent
        if "threshold" in name:
            return self.edges["rising" if "rising" in check.measured_at else "falling"]
        if "hysteresis" in name:
            return self.edges["rising"] - self.edges["falling"]
        return states.get("idle" if "active" in name else "off") if "current" in name else None

    def characterise(self, **request):
        """The results. A refusal gives empty ones, and is kept in `refusal`."""
        devices = {
            f"TCPIP::127.0.0.1::{n + 1}::SOCKET": d
            for n, d in enumerate([self.supply, *self.meters.values()])
        }
        names = {device.role: name for name, device in devices.items()}
        if self.blunder == "one meter for two":
            names["iled"] = names["vout"].replace("TCPIP", "TCPIP0")
        manager = SimpleNamespace(open_resource=lambda name, **_: devices[name.replace("P0", "P")])
        usual = {"tests": self.tests, "vins": (self.vin,), "settle": 0.05}
        usual |= {"current_limit": 0.2} if self.blunder == "low current limit" else {}
        channel = self.supply.spec[-1]
        folder, self.refusal = InMemory(Path("nowhere")), ""
        with (
            patch("islbench_host.client.conversation._KEEP_ALIVE_S", 1.4),  # which saves time
            patch("islbench_host.client.transports._VIRTUAL_READ_MS", 5),  # and so does this
            patch("pyvisa.ResourceManager", lambda: manager),
            patch("islbench_host.instruments.visa.time", SimpleNamespace(sleep=lambda _: None)),
        ):
            try:
                with Kit(self.bench, names, None, 1, channel) as kit:
                    asked = characterise.Request(**usual | request)
                    characterise.run(self.bench, kit, asked, folder, lambda *_: None)
            except HostError as error:
                self.refusal = str(error)
        self.standing = self.bench.faults
        self.harm += ["left on"] * (self.supply.on or not self.is_off())
        rules = [rule for rule in self.board.broken_rules if not any(t in rule for t in ON_PURPOSE)]
        # With an open lead and no meter on VIN, nothing can show that before EN goes high.
        blind = self.blunder == "iin open" and "vin" not in self.meters
        self.harm += [rule for rule in rules if not (blind and "unpowered" in rule)]
        self.pico.close()
        return folder.results
