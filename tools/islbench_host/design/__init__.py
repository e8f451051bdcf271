"""The datasheets' component equations: from a supply and LEDs to parts and broken limits."""

from islbench_host.design import boost, dimming, ovp, strings
from islbench_host.design.report import Report
from islbench_host.design.request import Request


def design(request: Request) -> Report:
    report = Report(request.chip.name, request.chip.document)
    load = strings.design(request, report)
    request = boost.bootstrapped(request, load, report)
    highest_trip = ovp.design(request, load, report)
    boost.design(request, load, highest_trip, report)
    dimming.design(request, report)
    return report
