"""A board with tolerances in virtual time, and its supply and meters behind real PyVISA."""

import csv
import json
import re
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import pytest

from host_tests.host.measuring import Desk
from islbench_host.results import report
from islbench_host.sim.instruments import Instruments

#: Finding the EN-low time cannot be done without breaking these.
ON_PURPOSE = ("PWM input of 10 Hz", "28 ms", "may or may not reset", "addressed within")
_MOVES = [
    (r"--iled meter in the string of (\w+)", "iled", False),
    (r"--iled meter back()", "iled", True),
    (r"lead to pin (\w+)", "vout", False),
    (r"off pin (\w+)", "vout", True),
    (r"disconnect the string of (\w+)", "string", False),
    (r"connect the string of (\w+) again", "string", True),
]


class Lab(Desk):
    def __init__(self, stack, chip="ISL97671", seed=1, sensors=(), **options):
        super().__init__(chip, sensors=sensors, seed=seed, **options)
        stack.callback(self.pico.close)
        self._stack = stack
        self._acts = []
        self.instruments = stack.enter_context(Instruments(self.board, self._call))
        self.supply = self.instruments.supply
        self.supply.switch("OFF")
        self.vins = []
        self.board.on_change(lambda: self.vins.append(self.board.vin))

    def characterise(self, words="", input=None, **named):
        """With every simulated instrument, but for those that are named otherwise or None."""
        named = self.instruments.resources | named
        options = [word for role, name in named.items() if name for word in (f"--{role}", name)]
        usual = ["--out", "run", "--settle", "20ms"]
        return self.cli("characterise", *usual, *options, *words.split(), input=input)

    def before(self, role, act):
        """Have `act(line)` answer for an instrument, unless it gives `...`."""
        self._acts.insert(0, (self.instruments.devices[role].handle, act))

    def _call(self, function, *arguments):
        for handle, act in self._acts:
            if function == handle and (reply := act(*arguments)) is not ...:
                return reply
        return function(*arguments)

    def person(self, move=None):
        """Someone who does as the prompts say, or else as `move` does. Gives the prompts."""
        asked, probe = [], [""]

        def ask(question):
            if "Read the pin" in question:
                return f"{self.board.pin_volts(probe[0]):.4f}"
            asked.append(question)
            assert not self.board.enabled and (self.board.vin == 0 or "VIN off" in question)
            for pattern, what, back in _MOVES:
                if found := re.search(pattern, question):
                    (move or self.instruments.move)(what, found[1], back)
                    probe[0] = found[1] if what == "vout" else probe[0]
            return "\n"

        self._stack.enter_context(patch("islbench_host.cli._instruments._ask", ask))
        return asked

    def all_is_off(self):
        return self.is_off() and not self.supply.on and self.board.vin == 0


def summary():
    return json.loads(Path("run/results.json").read_text(encoding="utf-8"))


def checks():
    return {check["name"]: check for check in summary()["checks"]}


def having(verdict):
    return [name for name, check in checks().items() if check["verdict"] == verdict]


def rows(test):
    with open(f"run/{test}.csv", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """Makes labs, in an empty folder. Their reports are blank, as drawing one takes seconds."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(report, "write", lambda runs, path, *more: path.touch())
    made = []
    with ExitStack() as stack:
        yield lambda *chip, **options: made.append(Lab(stack, *chip, **options)) or made[-1]
    for each in made:
        broken = [str(rule) for rule in each.board.broken_rules]
        assert [rule for rule in broken if not any(text in rule for text in ON_PURPOSE)] == [], (
            broken
        )
