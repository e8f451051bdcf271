"""A report on the terminal."""

from rich.console import Console
from rich.table import Table
from rich.text import Text

from islbench_host.design.report import Report, text


def print_report(report: Report) -> None:
    console = Console(highlight=False)
    figures = Table.grid(padding=(0, 2))
    for title, section in report.sections.items():
        figures.add_row()
        figures.add_row(Text(title, "bold"))
        for _, label, value, unit, note in section:
            figures.add_row(Text("  " + label), Text(text(value, unit), "cyan"), Text(note, "dim"))
    findings = Table.grid(padding=(0, 2))
    for message in report.broken.values():
        findings.add_row(Text("BROKEN", "bold red"), Text(message))
    for message in report.warnings.values():
        findings.add_row(Text("warning", "yellow"), Text(message))

    console.print(Text(f"{report.chip}, from {report.document}", "bold"), figures, "")
    if findings.row_count:
        console.print(findings)
    if not report.broken:
        console.print(Text("No datasheet limit is broken.", "green"))
