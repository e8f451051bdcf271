"""A run's folder: a CSV for each test, and results.json with its readings and verdicts."""

import itertools
import json
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from datetime import datetime
from pathlib import Path
from statistics import median
from typing import Any

from islbench_host.errors import HostError, blaming, writing
from islbench_host.inputs.quantities import show
from islbench_host.inputs.sheets import read_bytes
from islbench_host.instruments.reading import Reading
from islbench_host.results.checks import FAIL, INCOMPLETE, OWN, PASS, VERDICTS, Check
from islbench_host.results.points import Point
from islbench_host.results.table import Row, TableWriter, read_table

SUMMARY, REPORT = "results.json", "report.html"
COMPLETE, STOPPED = "complete", "stopped by a"  # a fault of the board's, that is
WITHOUT_IT = "move it away to draw from the CSV files alone"
_PARTIAL = f"not known, as the tables were read without a {SUMMARY}"

_NOT_STORED = ("folder", "label", "tables")

#: Each kind of table, by the columns that its plots cannot do without.
_COLUMNS = {
    "efficiency": {"efficiency_pct", "vin_set_V", "iled_A", "load_pct"},
    "linearity": {"duty_pct", "iled_A", "error_pct"},
    "matching": {"channel", "iled_A"},
    "regulation": {"vin_set_V", "iled_A", "error_pct"},
    "headroom": {"vin_set_V", "channel", "headroom_V"},
    "waveforms": {"event", "time_s"},
    "limits": {"name", "verdict", "reading"},
    "sweep": {"predicted_current_A"},
}
_SWEEP_CONDITIONS = {
    "mode": ("mode", ""),
    "channels_enabled": ("channels", ""),
    "brightness_pct": ("brightness", "%"),
    "peak_current_A": ("peak", "A"),
    "frequency_Hz": ("PWM input", "Hz"),
    "fpwm_Hz": ("FPWM", "Hz"),
    "rset_ohm": ("RSET", "Ω"),
    "settle_s": ("settling", "s"),
}


@dataclass
class Results:
    """One run or sweep. results.json holds all but the last three fields."""

    chip: str = ""
    simulated: bool = False
    serial: str = ""
    title: str = ""
    notes: str = ""
    date: str = ""
    version: str = ""
    status: str = "incomplete: the run was cut off"  # until it says otherwise
    # The judge works these four out.
    verdict: str = INCOMPLETE
    checks: list[Check] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # what went wrong in measuring
    remarks: list[str] = field(default_factory=list)

    faults: list[str] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)  # test: why
    instruments: dict[str, str] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    registers: dict[str, str] = field(default_factory=dict)
    selftest: list[dict[str, str]] = field(default_factory=list)
    limits: dict[str, Any] = field(default_factory=dict)  # the user's own
    unmeasured: dict[str, str] = field(default_factory=dict)  # such a limit: what the run lacks
    planned: list[str] = field(default_factory=list)  # the kinds of point that the run set out for
    readings: list[Point] = field(default_factory=list)

    folder: str = ""
    label: str = ""
    tables: dict[str, list[Row]] = field(default_factory=dict)

    @property
    def is_sweep(self) -> bool:
        """A sweep has no verdict. One that is kept in a run's folder is only drawn with it."""
        return set(self.tables) == {"sweep"} and not (self.planned or self.checks)

    @property
    def passed(self) -> bool:
        return self.verdict == PASS

    def __bool__(self) -> bool:
        return self.passed

    @property
    def failures(self) -> list[str]:
        """Why it did not pass."""
        found = [check.told for check in self.checks if check.verdict == FAIL]
        found += [f"fault {fault}" for fault in self.faults]
        found += [self.status] * (self.status != COMPLETE)
        found += self.problems * (self.verdict == INCOMPLETE)
        failed = [each for each in self.selftest if each.get("verdict") == FAIL and not found]
        found += [f"self-test, {each.get('name')}: {each.get('detail')}" for each in failed]
        return found or ["no limit was decided"] * (not self.passed)

    @property
    def oddities(self) -> list[str]:
        """A limit of the user's own settles what is odd."""
        return [each.oddity for each in self.checks if each.oddity and each.name not in self.limits]

    def summary(self) -> dict[str, Any]:
        found = {key: value for key, value in vars(self).items() if key not in _NOT_STORED}
        return found | {"checks": [vars(check) for check in self.checks]}


class Folder:
    """Keeps `results` and its files in step, so that whatever ends a run leaves both readable."""

    def __init__(self, path: Path | None, serial: str = "") -> None:
        numbered = (Path(f"run-{number}") for number in itertools.count(1))
        path = path or next(each for each in numbered if not each.exists())
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise HostError(f"{path} exists: choose another name, so that its results stay")
        self.path = path
        self.results = Results(serial=serial.strip(), folder=str(path))
        self.results.label = self.results.serial or path.resolve().name
        self.started = False
        self._writers: dict[str, TableWriter] = {}

    def add(self, test: str, row: Row) -> None:
        row = row | {"chip": self.results.chip, "source": source(self.results.simulated)}
        self._writers.setdefault(test, TableWriter(self.path / f"{test}.csv")).add(row)
        self.results.tables.setdefault(test, []).append(row)

    def save(self) -> None:
        if not self.started:
            with writing(self.path):
                self.path.mkdir(parents=True, exist_ok=True)
                (self.path / SUMMARY).touch(exist_ok=False)  # which claims it against another run
            self.started = True
        write_whole(self.path / SUMMARY, json.dumps(self.results.summary(), default=vars).encode())

    def close(self) -> None:
        for writer in self._writers.values():
            writer.close()


def write_whole(path: Path, data: bytes) -> None:
    """If the disk fills up, the file stays as it was."""
    draft = path.with_name(f"{path.name}.part")
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(data)
            draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def source(simulated: bool) -> str:
    return "simulator" if simulated else "hardware"


def load(path: Path, tests: Iterable[str] = _COLUMNS) -> Results:
    """A run's folder with the tables of `tests`, or one CSV of a run or a sweep."""
    folder = path.parent if path.name == SUMMARY else path
    if folder.is_dir():
        summary = folder / SUMMARY
        results = _summary(summary) if summary.exists() else Results(status=_PARTIAL)
        files = [file for test in tests if (file := folder / f"{test}.csv").exists()]
        if not files and not summary.exists():
            raise HostError(f"{folder} holds no results: name a run's folder or a sweep's CSV")
        results.label = results.serial or folder.resolve().name
    else:
        results, files = Results(status=_PARTIAL, label=path.stem), [path]
    results.folder = str(path)
    for file in files:
        if file == path or file.stat().st_size:
            _add_table(results, read_table(file, _kind), file)
    if not folder.is_dir() and not results.tables:
        raise HostError(f"{path} has no rows")
    if results.is_sweep:
        describe_sweep(results)
        results.status = COMPLETE if results.status == _PARTIAL else results.status
    return results


def _kind(columns: list[str] | Row) -> str | None:
    return next((kind for kind, needed in _COLUMNS.items() if needed <= set(columns)), None)


def _add_table(results: Results, rows: list[Row], file: Path) -> None:
    if not rows or not (kind := _kind(first := rows[0])):
        return
    results.tables[kind] = rows
    results.chip = results.chip or first.get("chip", "")
    results.simulated |= any(row.get("source", "").lower() == "simulator" for row in rows)
    if kind == "limits" and not results.checks:
        with blaming(str(file)):
            results.checks = [_check(row) for row in rows]
    if kind == "sweep" and not swept(first):
        raise HostError(f"{file}: its achieved_ column is missing")


def swept(row: Row) -> str:
    """What a sweep stepped, with its unit, such as duty_pct."""
    found = (re.fullmatch(r"achieved_(.+_(pct|s|Hz|A))", name) for name in row)
    return next((match[1] for match in found if match), "")


def describe_sweep(results: Results) -> None:
    """Take its conditions from its rows: those that are the same in all."""
    rows = results.tables["sweep"]
    first = rows[0]
    results.date, results.version = first.get("date", ""), first.get("version", "")
    meters = [name for name in first if name.endswith("_meter")]
    results.instruments = {name.removesuffix("_meter"): first[name] for name in meters}
    for column, (name, unit) in _SWEEP_CONDITIONS.items():
        values: list[Any] = [row[column] for row in rows if row.get(column)]
        if values and isinstance(values[0], str):
            results.settings[name] = values[0]
        elif values and max(values) <= 1.005 * min(values):  # the duty moves the frequency a little
            results.settings[name] = show(median(values), unit)


def _summary(file: Path) -> Results:
    try:
        found = json.loads(read_bytes(file))
        results = Results()
        for name, default in results.summary().items():
            value = found.get(name, default)
            if type(value) is not type(default):
                raise ValueError(f"{name} is not a {type(default).__name__}")
            setattr(results, name, value)
        if results.date:
            datetime.fromisoformat(results.date)
        results.checks = [_check(check) for check in found["checks"]]
        results.checks = [check for check in results.checks if not check.name.endswith(OWN)]
        results.selftest = [dict(check) for check in results.selftest]
        results.readings = [_point(**point) for point in found.get("readings", ())]
    except (HostError, ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise HostError(f"{file} is damaged ({error}): {WITHOUT_IT}") from error
    return results


def _point(readings: dict[str, dict[str, Any]], **rest: Any) -> Point:
    found = {name: Reading(**each) for name, each in readings.items()}
    for each in found.values():
        errors = each.resolution, each.scatter, each.creep, each.gain, each.offset
        if not (min(errors) >= 0 and abs(each.value or 0) + sum(errors) < 1e15):
            raise ValueError(f"a reading is {each.value!r:.40}, with errors of {errors}")
    return Point(readings=found, **rest)


def _check(row: Row) -> Check:
    values = {field.name: row[field.name] for field in fields(Check) if field.name in row}
    for name, value in values.items():
        numeric = name in ("min", "typ", "max", "reading", "uncertainty", "at_most")
        least = 0 if name == "uncertainty" else -1e15
        sound = type(value) in (int, float) and least <= value < 1e15
        if not ((sound or value is None) if numeric else isinstance(value, str)):
            raise HostError(f"a check's {name} is {value!r:.40}")
    if "name" not in values or values.get("verdict") not in VERDICTS:
        raise HostError(f"a verdict is not one of {', '.join(VERDICTS)}")
    return Check(**values)
