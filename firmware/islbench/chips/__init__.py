"""The chips. A family's file is loaded only when one of its chips is named."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.chips.chip import Chip

_FILES = (
    ("NONE", "chip"),
    ("ISL97671", "isl9767x"),
    ("ISL97672B", "isl97672b"),
    ("ISL97673", "isl9767x"),
    ("ISL97635A", "isl97635a"),
    ("ISL97692", "isl9769x"),
    ("ISL97693", "isl9769x"),
    ("ISL97694A", "isl9769x"),
)
NAMES = " ".join(name for name, _ in _FILES)


def make(name: str, cpu_hz: int) -> "Chip":
    module = __import__("islbench.chips." + dict(_FILES)[name], None, None, [name])
    chip: Chip = getattr(module, name)(cpu_hz)
    return chip
