"""What a self-test found."""

from dataclasses import dataclass, field

PASS, FAIL, SKIP = "PASS", "FAIL", "SKIP"
NOTE = "NOTE"  # something that was seen, and is neither right nor wrong
INCOMPLETE = "INCOMPLETE"  # of a run in which nothing could be checked

PICO = "Pico"  # in place of a chip
BAD_BUS = "a loose SDA or SCL wire, long leads, a weak pull-up, or a dip in VIN"


@dataclass(frozen=True)
class Result:
    name: str
    verdict: str
    detail: str  # what was seen, or why it cannot be checked
    cause: str = ""  # of a failure, the likeliest first

    def __str__(self) -> str:
        line = f"{self.verdict}  {self.name:<18}  {self.detail}"
        return f"{line}\n{'':26}likely cause: {self.cause}" if self.cause else line


@dataclass(frozen=True, kw_only=True)
class Figure(Result):
    value: float
    unit: str
    min: float | None
    max: float | None


def figure(
    name: str, value: float, unit: str, low: float | None, high: float | None, cause: str
) -> Figure:
    """A measurement, judged by its limits. None is no limit."""
    limits = [f"{word} {at:.6g}" for word, at in (("min", low), ("max", high)) if at is not None]
    shown = f"{value:.6g}" if low and low > 0 and high else f"{value:.3g}"
    detail = f"{shown} {unit} ({', '.join(limits)})"
    good = (low is None or low <= value) and (high is None or value <= high)
    verdict, cause = (PASS, "") if good else (FAIL, cause)
    return Figure(name, verdict, detail, cause, value=value, unit=unit, min=low, max=high)


@dataclass
class SelfTest:
    """One run. It is true only if it has passed, and prints as `islbench selftest` does."""

    chip: str = "unknown chip"
    serial: str | None = None  # of the board, as the user gave it
    simulated: bool = False
    results: list[Result] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)  # of a Pico that is itself under test

    @property
    def checks(self) -> list[Result]:
        return [result for result in self.results if result.verdict != NOTE]

    @property
    def failures(self) -> list[Result]:
        return [result for result in self.results if result.verdict == FAIL]

    @property
    def notes(self) -> dict[str, str]:
        return {result.name: result.detail for result in self.results if result.verdict == NOTE}

    @property
    def verdict(self) -> str:
        return FAIL if self.failures else PASS if self.count(PASS) else INCOMPLETE

    @property
    def passed(self) -> bool:
        return self.verdict == PASS

    @property
    def title(self) -> str:
        name = f"{self.chip}, serial {self.serial}" if self.serial else self.chip
        return name + (" (emulated)" if self.chip == PICO else " (simulated)") * self.simulated

    def count(self, verdict: str) -> int:
        return sum(result.verdict == verdict for result in self.results)

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return "\n".join([self.title, *map(str, self.checks)])
