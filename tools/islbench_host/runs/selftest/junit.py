"""A self-test's results as JUnit XML."""

from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from islbench_host.errors import writing
from islbench_host.runs.selftest.results import FAIL, PASS, SKIP, SelfTest


def write_junit(path: Path, test: SelfTest, started: datetime, complete: bool) -> None:
    """Call it with each result too, so that a run that is cut short leaves no older verdict."""
    chip, checks = _text(test.chip), test.checks
    root = Element("testsuites")
    suite = SubElement(
        root,
        "testsuite",
        name=f"islbench selftest {_text(test.title)}" + " (incomplete)" * (not complete),
        timestamp=started.isoformat(timespec="seconds"),
        tests=str(len(checks) + (not complete)),
        failures=str(test.count(FAIL)),
        skipped=str(test.count(SKIP)),
        errors=str(int(not complete)),
    )
    if test.serial:
        properties = SubElement(suite, "properties")
        SubElement(properties, "property", name="serial", value=_text(test.serial))
    notes = [f"{name}: {detail}" for name, detail in test.notes.items()]
    for result in checks:
        case = SubElement(suite, "testcase", classname=chip, name=result.name)
        if result.verdict == SKIP:
            SubElement(case, "skipped", message=_text(result.detail))
        elif result.verdict == FAIL:
            failure = SubElement(case, "failure", message=_text(result.detail))
            failure.text = f"Likely cause: {_text(result.cause)}"
        output = [result.detail] * (result.verdict == PASS) + notes * (result.name == "identity")
        if output:
            SubElement(case, "system-out").text = "\n".join(map(_text, output))
    if not complete:
        case = SubElement(suite, "testcase", classname=chip, name="the remaining checks")
        SubElement(case, "error", message="incomplete: the self-test did not reach its end")
    indent(root)
    with writing(path):
        path.write_bytes(tostring(root, "utf-8", xml_declaration=True) + b"\n")


def _text(text: str) -> str:
    """XML cannot hold control characters, even escaped."""
    return "".join(char if char.isprintable() else " " for char in text)
