"""A report on the terminal."""

from rich.console import Console
from rich.table import Table
from rich.text import Text

from islbench_host.design.report import Report, text

#: For an output that cannot carry these, such as a redirected one on Windows.
_ASCII = str.maketrans({"Ω": "ohm", "µ": "u", "±": "+/-", "×": "x", "²": "2"})


def print_report(report: Report) -> None:
    console = Console(highlight=False)

    def cell(words: str, style: str = "") -> Text:
        return Text(words.translate(_ASCII) if console.options.ascii_only else words, style)

    figures = Table.grid(padding=(0, 2))
    for title, section in report.sections.items():
        figures.add_row()
        figures.add_row(cell(title, "bold"))
        for _, label, value, unit, note in section:
            figures.add_row(cell("  " + label), cell(text(value, unit), "cyan"), cell(note, "dim"))
    findings = Table.grid(padding=(0, 2))
    for message in report.broken.values():
        findings.add_row(cell("BROKEN", "bold red"), cell(message))
    for message in report.warnings.values():
        findings.add_row(cell("warning", "yellow"), cell(message))

    console.print(cell(f"{report.chip}, from {report.document}", "bold"), figures, "")
    if findings.row_count:
        console.print(findings)
    if not report.broken:
        console.print(cell("No datasheet limit is broken.", "green"))
