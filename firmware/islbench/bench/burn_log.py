"""A burn-in's log in flash. The host reads a fetched one with the same code.

Its files are rows of 32-byte records, little-endian:

    kind        2 bytes
    lit         4 bytes, tenths of a second since the burn-in began
    up          4 bytes, tenths of a second since it began or the Pico last started
    content     20 bytes: text, padded with zeros, or the ten 16-bit numbers of a `Tally`
    check       the low 2 bytes of the CRC-32 of all that

`.log` begins with FORMAT and the order, and has every event. Once it is long, and if the run needs
it, readings go to `.recent`, and `.log` takes only a summary of several. `.recent` later becomes
`.older`, and is then dropped. So no file is ever rewritten, and littlefs makes each append whole
or not at all.
"""

import json
from binascii import crc32
from struct import pack, unpack

from islbench.errors import STORAGE, BenchError
from islbench.wiring.pins import SENSORS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator, Sequence
    from typing import Any

    from islbench.ports import Files, Settings

    #: Kind, lit, up, and the text or the numbers.
    Record = tuple[int, int, int, Any]

VERSION = 1
# fmt: off
DAMAGED = 0  # never stored: it stands for a record whose check fails
FORMAT  = 1  # the version
ORDER   = 2  # a piece of the JSON that says what was asked for
READING = 3  # of the time since the last READING
RECENT  = 4  # of the time since the last READING or RECENT
START   = 5  # and its cause
LIT     = 6
DIP     = 7  # and what showed it
FAULT   = 8  # and its name
CLEAR   = 9  # that fault has gone
END     = 10  # FINISHED, STOPPED or FAILED, and why
# fmt: on
NAMES = "damaged format order reading reading start lit dip fault clear end".split()  # noqa: SIM905

ENDINGS = (".log", ".older", ".recent")
SIZE = 32
FULL_SCALE = 0xFFFF  # stands for 3.3 V at an ADC pin
MOST_BYTES = 250_000
MOST_INTERVALS = 600_000  # each wears the flash by an erase
_SUMMARIES = 3000  # in a whole run
_UNTHINNED_BYTES, _RECENT_BYTES, _PIECE = 32_000, 8000, 1024


def encode(kind: int, lit: int, up: int, content: "Any") -> bytes:
    content = pack("<10H", *content) if kind in (READING, RECENT) else content.encode()
    body = pack("<HII20s", kind, lit, up, content)
    return body + pack("<H", crc32(body) & 0xFFFF)


def decode(pieces: "Iterable[bytes]") -> "Iterator[Record]":
    for piece in pieces:
        for at in range(0, len(piece), SIZE):
            data = piece[at : at + SIZE]
            if crc32(data[:-2]) & 0xFFFF != data[-2] | data[-1] << 8:
                yield DAMAGED, 0, 0, ""
                continue
            kind, lit, up, text, _ = unpack("<HII20sH", data)
            if kind == FORMAT and int(text.rstrip(b"\0")) > VERSION:
                raise BenchError(STORAGE, "this burn-in log needs a newer islbench")
            numeric = kind in (READING, RECENT)
            yield kind, lit, up, unpack("<10H", text) if numeric else text.rstrip(b"\0").decode()


def story(kept: "Iterable[Record]", recent: "Iterable[Record]") -> "Iterator[Record]":
    """Both in the order that it happened, without the summaries of readings that are still here."""
    finer = (record for record in recent if record[0] == RECENT)
    waiting = first = next(finer, None)
    for record in kept:
        while waiting and waiting[1] <= record[1]:
            yield waiting
            waiting = next(finer, None)
        summary = record[0] == READING and first and record[1] >= first[1]
        if not (summary or record[0] in (FORMAT, ORDER, RECENT)):
            yield record
    if waiting:
        yield waiting
    yield from finer


def values_of(numbers: "Sequence[int]", sense: "dict[str, float]") -> "dict[str, list[float]]":
    """The least, mean and most of each sense in a reading. With no scale, in volts at the pin."""
    return {
        sensor: [3.3 * n / FULL_SCALE * sense.get(sensor, 1) for n in numbers[at : at + 3]]
        for sensor, at in zip(SENSORS, (1, 4, 7))
        if numbers[at] <= numbers[at + 2]
    }


class Tally:
    """The drop-outs, and the least, mean and most of each sense. With no reading, least > most."""

    def __init__(self) -> None:
        self.dropouts = 0
        self._senses = [[FULL_SCALE, 0, 0, 0] for _ in range(3)]  # least, sum, most, weight

    def add(self, index: int, levels: "Sequence[int]", weight: int = 1) -> None:
        least, mean, most = levels
        if least <= most:
            sense = self._senses[index]
            sense[0], sense[2] = min(sense[0], least), max(sense[2], most)
            sense[1] += mean * weight
            sense[3] += weight

    def merge(self, numbers: "Sequence[int]", weight: int) -> None:
        self.dropouts += numbers[0]
        for index in range(3):
            self.add(index, numbers[1 + 3 * index : 4 + 3 * index], weight)

    def numbers(self) -> "list[int]":
        numbers = [min(self.dropouts, 0xFFFF)]
        for least, total, most, weight in self._senses:
            numbers += [least, (total + weight // 2) // (weight or 1), most]
        return numbers


class Log:
    """Failures of the flash raise OSError."""

    def __init__(self, files: "Files", name: str) -> None:
        self._files, self.paths = files, [name + ending for ending in ENDINGS]
        self.order: Settings = {}
        self.read_to = self._kept_to = 0  # the `lit` of the last reading, and of the last in .log
        self._summary = Tally()  # of the readings between those two
        self._fetching = False

    def begin(self, order: "Settings") -> None:
        text, data = json.dumps(order), encode(FORMAT, 0, 0, str(VERSION))
        for at in range(0, len(text), 20):
            data += encode(ORDER, 0, 0, text[at : at + 20])
        self._files.write(self.paths[0], data)

    def replay(self) -> "Iterator[Record]":
        """Give the records of each file in turn, and get ready to add to them."""
        text = ""
        for record in decode(self.fetch()[1]):
            kind, lit, _, content = record
            if kind == ORDER:
                text += content
            elif kind == READING:
                self.read_to = self._kept_to = lit
            elif kind == RECENT and lit > self.read_to:
                self._summary.merge(content, lit - self.read_to)
                self.read_to = lit
            elif kind == RECENT:
                continue  # a summary has it
            yield record
        try:
            self.order = json.loads(text)
        except ValueError:  # there is none, or it is damaged
            pass

    def size(self) -> int:
        return sum([self._files.size(path) for path in self.paths])

    def add_events(self, lit: int, up: int, events: "list[tuple[int, str]]") -> None:
        records = [encode(kind, lit, up, text) for kind, text in events]
        gap = bytes(-self._files.size(self.paths[0]) % SIZE)  # after a record that is cut short
        self._files.append(self.paths[0], gap + b"".join(records))

    def add_reading(self, lit: int, up: int, numbers: "list[int]") -> None:
        files, (kept, older, recent) = self._files, self.paths
        spacing = self.order["tenths"] // _SUMMARIES
        if spacing > 10 * self.order["every"] and files.size(kept) > _UNTHINNED_BYTES:
            files.append(recent, encode(RECENT, lit, up, numbers))
            self._summary.merge(numbers, lit - self.read_to)
            self.read_to = lit
            if lit - self._kept_to < spacing:
                return
            numbers = self._summary.numbers()
        files.append(kept, encode(READING, lit, up, numbers))
        self.read_to = self._kept_to = lit
        self._summary = Tally()
        if files.size(recent) > _RECENT_BYTES and not self._fetching:
            files.rename(recent, older)
        self._fetching = False  # in case the PC has given up

    def fetch(self) -> "tuple[int, Iterator[bytes]]":
        """The length and the bytes of all the files as they are now, though they may grow."""
        self._fetching = True
        sizes = [self._files.size(path) for path in self.paths]
        return sum([size + -size % SIZE for size in sizes]), self._fetch(sizes)

    def show(self) -> None:
        """Print it in order, with the least, mean and most of each sense."""
        for _ in () if self.order else self.replay():
            pass
        kept, older, recent = [self._files.size(path) for path in self.paths]
        records = story(decode(self._fetch([kept])), decode(self._fetch([0, older, recent])))
        for kind, lit, _, content in records:
            if kind in (READING, RECENT):
                content = values_of(content, self.order.get("sense", {})), content[0]
                content = "%r, drop-outs: %d" % content
            print("%10.4f h  %s %s" % (lit / 36_000, NAMES[kind], content))

    def _fetch(self, sizes: "list[int]") -> "Iterator[bytes]":
        for path, size in zip(self.paths, sizes):
            for at in range(0, size, _PIECE):
                piece = self._files.read(path, at, min(_PIECE, size - at)) or b""
                yield piece + bytes(-len(piece) % SIZE)
        self._fetching = False
