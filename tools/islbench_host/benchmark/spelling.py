"""The many ways in which programs write one SCPI command."""

import re


def header_forms(header: str) -> list[str]:
    """Short and bare, then long with its optional parts."""
    bare = re.sub(r"\[.*?\]", "", header)
    return [re.sub("[a-z]", "", bare), re.sub(r"[\[\]]", "", header)]


def reals(low: float, high: float, suffix: str, factor: float = 1) -> list[str]:
    """Twelve values, in turn as typed, as LabVIEW and C write them, and with a suffix."""
    texts = []
    for turn in range(12):
        value = float(f"{low * (high / low) ** (5 * turn % 12 / 11):.3g}")
        forms = f"{value:g}", f"{value:.6E}", f"{value:+f}", f"{value / factor:g} {suffix}"
        texts.append(forms[turn % 4])
    return texts


def wholes() -> list[str]:
    forms = "{}", "{:.6E}", "#H{:X}", "#Q{:o}", "#B{:b}"
    return [forms[turn % 5].format(9 * turn + 5) for turn in range(12)]
