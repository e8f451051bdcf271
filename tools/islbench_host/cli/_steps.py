"""What the commands that read a step file share."""

from pathlib import Path
from typing import Annotated

import typer

from islbench_host.cli._common import complain
from islbench_host.inputs.steps import Step, read_steps

StepFile = Annotated[
    Path, typer.Argument(help="A CSV file or workbook with brightness, dwell and maybe channels.")
]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="Such as cp1251. Default: detected.")
]
SheetName = Annotated[str | None, typer.Option(metavar="NAME", help="Default: the one with steps.")]
SkipHidden = Annotated[
    bool, typer.Option("--skip-hidden", help="Leave out a workbook's hidden and filtered rows.")
]


def steps_of(file: Path, encoding: str | None, sheet: str | None, skip_hidden: bool) -> list[Step]:
    return read_steps(file, encoding, sheet, _show_ignored, skip_hidden)


def _show_ignored(names: list[str]) -> None:
    complain(f"ignored columns: {', '.join(names)}. Whatever they hold, every row will play")
