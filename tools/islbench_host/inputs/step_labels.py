"""Rows that stand out from the steps around them, by the form of their labels or by their sums.

What a label says plays no part, so the rules are the same in every language.
"""

import math
import re
import warnings
from collections import Counter
from itertools import pairwise

from islbench_host.errors import HostError


def numbering(labels: list[str]) -> str:
    """The kind of label, such as "step 0", that counts at least half of the rows, if any does."""
    kinds = Counter(_kind(label) for label in labels if re.fullmatch(r"\D*\d+\D*", label))
    kind = min(kinds, key=lambda each: (-kinds[each], len(each)), default="")
    numbers = [
        (row, int(re.findall(r"\d{1,9}", label)[0]))
        for row, label in enumerate(labels)
        if kind and _kind(label) == kind
    ]
    counts = [b - a in (1, 10, j - i) for (i, a), (j, b) in pairwise(numbers)]
    return kind if len(numbers) * 2 >= len(labels) and sum(counts) * 2 >= len(counts) else ""


def check(lines: list[int], labels: list[str], values: list[tuple[float | None, float]]) -> None:
    """Refuse a row of totals, and warn of any other odd row. `values` are percent and seconds."""
    usual = numbering(labels)
    kinds: set[str] = set()
    percents = seconds = 0.0
    for row, (line, label, (percent, dwell)) in enumerate(zip(lines, labels, values, strict=True)):
        kind = _kind(label)
        is_sum = row > 1 and math.isclose(dwell, seconds)
        is_sum &= percent is None or math.isclose(percent, percents)
        if is_sum and kind not in kinds:
            raise HostError(
                f"line {line}: this row seems to sum up the others: "
                "delete it, or label it like them if it is a step"
            )
        if usual and kind != usual:
            warnings.warn(f"line {line} is not numbered like the others, but plays", stacklevel=2)
        elif is_sum and not usual and (row > 2 or label):
            warnings.warn(f"line {line} is the sum of the others, but plays", stacklevel=2)
        kinds.add(kind)
        percents, seconds = percents + (percent or 0), seconds + dwell


def _kind(label: str) -> str:
    """A label with 0 for each number, where 2a and 2.5 are numbers. All plain words are alike."""
    form, numbers = re.subn(r"\d+([.,]\d*|[a-z]$)?", "0", label)
    return form if numbers or not label else "word"
