"""The header of a step file: which column holds what."""

import difflib
import re
from collections.abc import Iterable
from typing import NamedTuple

from islbench.settings import READING, TABLE
from islbench_host.errors import HostError
from islbench_host.inputs.quantities import quote
from islbench_host.inputs.sheets import Row

#: Each way to write a dwell's unit, as the SI unit and how many of it.
TIME_UNITS = {
    name: unit
    for names, unit in {
        "s sec secs second seconds sek sekunde sekunden seconde secondes 秒 с сек": ("s", 1),
        "ms msec millisecond milliseconds msek millisekunden millisecondes": ("ms", 1),
        "毫秒 ミリ秒 ㎳ мс": ("ms", 1),
        "us \u03bcs usec \u03bcsec microsecond microseconds mikrosekunden microsecondes": ("us", 1),
        "微秒 マイクロ秒 \u03bc秒 ㎲ мкс": ("us", 1),
        "min mins minute minutes minuten 分 分钟 мин": ("s", 60),
    }.items()
    for name in names.split()
}
#: The units that may follow each column's name.
UNITS = {
    "brightness": ("", "%", "pct", "percent"),
    "dwell": ("", *TIME_UNITS),
    "mask": ("", "hex"),
    "channels": ("",),
}
_NAMES = {
    "brightness": r"brightness(?: level)?",
    "dwell": r"dwell ?(?:time)?",
    "mask": r"(?:channels? ?|ch ?|bit ?)?mask",
    "channels": r"channels?|(?:chans?|ch)(?![a-z])",
}
_LIT = "(?:enabled|active|lit|led|on)"
#: These count only where no column has the proper name, and other languages come after them.
_SYNONYMS = {
    "brightness": r"(?:led |light )?level|led brightness",
    "dwell": r"(?:step )?duration",
    "mask": r"strings? mask",
    "channels": rf"(?:{_LIT} )?(?:channels?|strings?)(?: {_LIT})?",
}
#: "Time" is left out in every language, as it may be when a step starts.
_TRANSLATIONS = {
    "brightness": "helligkeit|luminosit[ée]|brillo|亮度|輝度|明るさ|яркость",
    "dwell": "dauer|verweilzeit|durée|duración|持续时间|停留时间|持続時間|保持時間|длительность",
    "mask": "maske|masque|掩码|マスク|маска",
    "channels": "kanäle|kanaele|canaux|canales|[kc]anal|voies?|通道|チャン?ネル|каналы?",
}
_TIERS = (_NAMES, _SYNONYMS, _TRANSLATIONS)
SKIP = re.compile(r"skip(ped)?|omit|ignorer?|überspringen|auslassen|sauter|跳过|スキップ|пропуск")
UNIT = re.compile(r"(dwell |time |zeit|时间|時間)?(units?|einheit|unités?|unidad|单位|単位)")
#: A column with one of these in its name is only a record.
RECORDS = re.compile(r"\b(note|comment|remark|description|measured|expected|predicted|actual)s?\b")
_REQUIRED = ("brightness", "dwell")
_FORMS = {"dwell": "dwell (s), dwell (ms) or dwell (us)"}
_SELECTORS = {"channels", "mask"}
_LAST_HEADER_LINE = 5000

#: The words by which a header names a setting that a list cannot step.
_SETTING_WORDS = {
    **{s.name.replace("_", " "): s.name for s in TABLE if s.group is not READING},
    **dict.fromkeys(("ma", "amps", "iled", "curr"), "current"),
    **dict.fromkeys(("hz", "khz", "freq"), "frequency"),
    **dict.fromkeys(("enable", "enabled", "on off"), "output"),
    **{"pwm": "duty", "phase": "phase_mode", "slew": "boost_slew"},
}


class Column(NamedTuple):
    position: int
    unit: str


class Rank(NamedTuple):
    """How well a row does as a header."""

    named: int = 0  # of the required columns
    exact: int = 0
    several: bool = False  # cells
    uncommented: bool = False
    english: bool = False


def rank(row: Row) -> Rank:
    headings = [_heading(cell) for cell in row.cells if not cell[:1].isdigit()]
    named = {name for name, _, _ in headings if name in _REQUIRED}
    exact = [(n, tier) for n, unit, tier in headings if n in named and unit in UNITS[n]]
    english = {name for name, tier in exact if _TIERS[tier] is not _TRANSLATIONS} == set(_REQUIRED)
    uncommented = not re.match("#.", row.cells[0])  # a lone # heads the rows' numbers
    return Rank(len(named), len(dict(exact)), len(row.cells) > 1, uncommented, english)


def best_header(rows: Iterable[Row]) -> Row | None:
    """The last of the best rows above the steps. A title or a comment may look much like it."""
    best, best_rank = None, Rank()
    for row in rows:
        ranked = rank(row)
        if ranked.named and ranked >= best_rank:
            best, best_rank = row, ranked
        numbers = [cell for cell in row.cells if re.match(r"['+.,-]*\d", cell)]
        if (best_rank.exact == 2 and len(numbers) > 1) or row.line > _LAST_HEADER_LINE:
            break
    return best


def find(cells: list[str]) -> dict[str, Column]:
    """The columns of values. A header that it would be unsafe to ignore is refused."""
    if len(cells) == 1 and sum(bool(_heading(word)[0]) for word in words_of(cells[0]).split()) > 1:
        raise HostError("separate the columns with commas, semicolons or tabs")
    columns: dict[str, Column] = {}
    doubtful: dict[str, str] = {}
    headings = [_heading(cell) for cell in cells]
    named = {(_role(name), tier) for name, unit, tier in headings if name and unit in UNITS[name]}
    for position, (cell, (name, rest, tier)) in enumerate(zip(cells, headings, strict=True)):
        if name and rest in UNITS[name]:
            if any((_role(name), better) in named for better in range(tier)):
                continue
            if name in columns:
                raise HostError(f"two columns are named {name}")
            columns[name] = Column(position, rest)
        elif setting := _other_setting(cell):
            raise HostError(
                f"column {quote(cell)} names the setting {setting}, which a list cannot step: "
                "remove it, or call it a note, and use islbench set first"
            )
        elif alike := name or _resembles(rest):
            doubtful.setdefault(alike, cell)
    if columns.keys() >= _SELECTORS:
        raise HostError("keep either the channels column or the mask column")
    # To ignore a misspelt channels column would light every channel.
    for name, cell in doubtful.items():
        if _role(name) not in map(_role, columns):
            forms = _FORMS.get(name, name)
            raise HostError(f"column {quote(cell)} is not understood: name it {forms}")
    for name in _REQUIRED:
        if name not in columns:
            found = ", ".join(quote(cell) for cell in cells[:10] if cell)
            raise HostError(f"no {name} column among {found}: name one {_FORMS.get(name, name)}")
    return columns


def _role(name: str) -> str:
    return "channels" if name in _SELECTORS else name


def words_of(cell: str) -> str:
    return " ".join(re.sub(r"[_()\[\]/,:#?-]", " ", cell.casefold()).split())


def _heading(cell: str) -> tuple[str, str, int]:
    """The column that a header cell names ("" for none), the rest of it, and in which tier."""
    words = words_of(cell)
    found = [
        (name, re.sub("^[ie]n ", "", words[match.end() :].strip()), tier)
        for tier, patterns in enumerate(_TIERS)
        for name, pattern in patterns.items()
        if (match := re.match(pattern, words))
    ]
    exact = [heading for heading in found if heading[1] in UNITS[heading[0]]]
    # "string voltage" and "level shifter" are no attempts at a column's name.
    near = [heading for heading in found if not heading[2] or heading[0] == "dwell"]
    return next(iter(exact + near), ("", words, 0))


def _other_setting(cell: str) -> str:
    words = words_of(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", cell))
    if RECORDS.search(words):
        return ""
    typos = [difflib.get_close_matches(word, _SETTING_WORDS, 1, 0.9) for word in words.split()[:8]]
    text = " ".join(["", words, *(word for near in typos for word in near), ""])
    if "current" in words:  # as in currentmA
        return "current"
    stepped = (*UNITS, "strings")
    named = (name for word, name in _SETTING_WORDS.items() if f" {word} " in text)
    return next((name for name in named if name not in stepped), "")


def _resembles(words: str) -> str:
    """The column that a header may be meant for."""
    if re.search(r"\b(channels|strings|(string|led) ?\d)\b", words) and not RECORDS.search(words):
        return "channels"
    names = {name: name for name in UNITS} | {"strings": "channels", "duration": "dwell"}
    return next((names[near] for near in difflib.get_close_matches(words, names, 1, 0.8)), "")
