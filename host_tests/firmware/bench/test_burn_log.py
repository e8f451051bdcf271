"""The burn-in's log: its size, its format, and power cuts on a real littlefs."""

import contextlib
import errno
import random
from itertools import pairwise
from pathlib import Path

import pytest
from littlefs import LittleFS, LittleFSError, UserContext
from pytest import approx

from host_tests.conftest import LONG, SOAK, has_long_form
from host_tests.firmware.oven import Oven
from islbench import BenchError
from islbench.bench import burn_log
from islbench_host.client.burn_log import read
from islbench_host.install.filesystem import BLOCK_SIZE, GEOMETRY
from islbench_host.sim.cpython.hardware import Files


def fill(files, hours, name="islbench.burnin1"):
    """A reading each ten minutes, whose current is its number, with one peak early on."""
    log = burn_log.Log(files, name)
    log.order = {"tenths": 36_000 * hours, "every": 600, "sense": {"CURR": 0xFFFF / 3.3}}
    log.begin(log.order)
    for n in range(1, 6 * hours + 1):
        peak = 0xFFFF if n == 2000 else n
        log.add_reading(6000 * n, 6000 * n, [n % 2, 1, 0, 0, n, n, peak, 1, 0, 0])
        if n % 60 == 0:
            log.add_events(6000 * n, 6000 * n, [(burn_log.DIP, "BUS"), (burn_log.LIT, "")])
    return log


def test_ten_thousand_hours_fit_with_every_event_and_every_peak():
    files = Files()
    rows = read(b"".join(fill(files, 10_000).fetch()[1])).rows
    assert sum(map(len, files.values())) < 256_000
    hours = [row["lit_h"] for row in rows]
    assert hours == sorted(hours) and sum(row["event"] == "dip" for row in rows) == 1000
    readings = [row for row in rows if row["event"] == "reading"]
    assert sum(row["dropouts"] for row in readings) == 30_000
    assert max(row["iled_max_A"] for row in readings) == approx(0xFFFF)
    for before, row in pairwise(readings):
        first, last = round(6 * before["lit_h"]) + 1, round(6 * row["lit_h"])
        assert row["iled_min_A"] == approx(first)
        assert row["iled_mean_A"] == approx((first + last) / 2, abs=0.51)
    assert readings[-250]["lit_h"] == approx(10_000 - 249 / 6)  # the latest are not thinned


def test_a_newer_log_is_refused_and_left_alone():
    oven = Oven("ISL97671").start()
    newer = burn_log.encode(burn_log.FORMAT, 0, 0, "2") + oven.files["islbench.burnin1.log"][32:]
    oven.files["islbench.burnin1.log"] = newer
    oven = oven.after_power_cut()
    assert oven.is_dark and oven.files["islbench.burnin1.log"] == newer
    with pytest.raises(BenchError, match="newer islbench"):
        oven.log()


def test_a_new_burn_in_keeps_the_log_before_it():
    oven = Oven("ISL97671").start(1)
    oven.leap(3600)
    assert oven.start().log(previous=True).rows[-1]["detail"] == "finished"
    assert oven.story() == ["started", "lit"]


def test_a_burn_in_that_was_stored_in_format_1_goes_on():
    folder = Path(__file__).with_name("stored") / "burn-in-1"
    files = Files({path.name: path.read_bytes() for path in folder.iterdir()})
    oven = Oven("ISL97671").after_power_cut(files=files)
    assert oven.board.brightness == approx(20) and oven.board.lit_channels == [0, 1, 2]
    assert oven.bench.burn_in_status()["lit_hours"] == approx(1, abs=0.001)
    assert oven.readings()[0]["iled_mean_A"] == approx(0.2 * 3 * 0.02, rel=0.03)


class Flash(UserContext):
    """It works on, but keeps what a power cut would have left of one erase or write."""

    def __init__(self, image, chance):
        super().__init__(buffer=bytearray(image))
        self.chance, self.countdown, self.torn, self.on_cut = chance, -1, None, lambda: None

    def erase(self, cfg, block):
        self._count("erase", block * BLOCK_SIZE, b"\xff" * BLOCK_SIZE)
        return super().erase(cfg, block)

    def prog(self, cfg, block, off, data):
        self._count("write", block * BLOCK_SIZE + off, data)
        return super().prog(cfg, block, off, data)

    def _count(self, kind, start, data):
        self.countdown -= 1
        if self.countdown == 0:
            self.kind, self.torn = kind, bytearray(self.buffer)
            done = self.chance.choice([0, len(data), *[self.chance.randrange(len(data))] * 4])
            noise = self.chance.randbytes(min(16, len(data) - done) if done else 0)
            self.torn[start : start + done + len(noise)] = data[:done] + noise
            self.on_cut()


class Littlefs:
    """The firmware's `Files`, by the same calls as on a Pico."""

    def __init__(self, image, chance):
        self.flash = Flash(image, chance)
        self._fs = LittleFS(self.flash, block_count=len(image) // BLOCK_SIZE, **GEOMETRY)
        self.rename, self.remove = self._fs.rename, self._fs.remove

    def read(self, name, offset=0, size=4096):
        with contextlib.suppress(FileNotFoundError), self._fs.open(name, "rb") as file:
            file.seek(offset)
            return file.read(size)

    def write(self, name, data, mode="wb"):
        with self._fs.open(name, mode) as file:
            file.write(data)

    def append(self, name, data):
        self.write(name, data, "ab" if self.size(name) else "wb")  # its "ab" makes no file

    def size(self, name):
        try:
            return self._fs.stat(name).size
        except LittleFSError as error:
            assert error.code == -errno.ENOENT
            return 0

    def free(self):
        return 1_000_000


@has_long_form
def test_power_cuts_inside_erases_and_writes(monkeypatch):
    monkeypatch.setattr(burn_log, "_UNTHINNED_BYTES", 2000)  # so that every file gets its share
    monkeypatch.setattr(burn_log, "_RECENT_BYTES", 200)
    seed = random.randrange(10**9) if SOAK else 1
    print("seed", seed)
    chance, kinds = random.Random(seed), []
    oven = Oven("ISL97671", files=Littlefs(b"\xff" * 64 * BLOCK_SIZE, chance))
    oven.bench.brightness = 40
    oven.start(2000)
    for cut in range(1000 if SOAK else 200 if LONG else 20):
        flash, lit_ms = oven.files.flash, []
        if flash.torn is None:
            flash.on_cut = lambda o=oven, at=lit_ms: at.append(o.bench._burn_ins()._runs[0].lit_ms)
            oven.leap(600)  # or the restarts would end it
            flash.countdown = chance.randrange(1, 20)
            while flash.torn is None:
                assert oven.outcome == "RUNNING", oven.bench.warnings
                oven.leap(600)
        kinds.append(flash.kind)
        files = Littlefs(flash.torn, chance)
        if cut % 4 == 0:  # the next comes as it logs this restart
            files.flash.countdown = chance.randrange(1, 7)
        oven = oven.after_power_cut(files=files)
        assert oven.outcome == "RUNNING", oven.bench.warnings
        assert oven.board.brightness == approx(40)
        for ms in lit_ms:
            assert -1 < ms / 1000 - 3600 * oven.bench.burn_in_status()["lit_hours"] <= 600.1
    hours = [row["lit_h"] for row in oven.readings()]
    assert not oven.log().damaged and hours == sorted(set(hours))
    assert oven.files.size("islbench.burnin1.older") and set(kinds) == {"erase", "write"}
