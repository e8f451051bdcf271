"""What a self-test found."""

from collections.abc import Iterable
from dataclasses import dataclass, field

PASS, FAIL, SKIP = "PASS", "FAIL", "SKIP"
NOTE = "NOTE"  # something that was seen, and is neither right nor wrong
INCOMPLETE = "INCOMPLETE"  # of a run in which nothing could be checked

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


@dataclass
class SelfTest:
    """One run. It is true only if it has passed, and prints as `islbench selftest` does."""

    chip: str = "unknown chip"
    serial: str | None = None  # of the board, as the user gave it
    simulated: bool = False
    results: list[Result] = field(default_factory=list)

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
        return FAIL if self.failures else PASS if count(self.results, PASS) else INCOMPLETE

    @property
    def passed(self) -> bool:
        return self.verdict == PASS

    @property
    def title(self) -> str:
        name = f"{self.chip}, serial {self.serial}" if self.serial else self.chip
        return name + " (simulated)" * self.simulated

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return "\n".join([self.title, *map(str, self.checks)])


def count(results: Iterable[Result], verdict: str) -> int:
    return sum(result.verdict == verdict for result in results)
