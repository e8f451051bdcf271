"""The VINs and the current limit of a run, checked before anything is switched."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from islbench_host.client import Client
from islbench_host.datasheets.record import Chip, Span
from islbench_host.errors import HostError
from islbench_host.inputs.quantities import show
from islbench_host.instruments.supply import Supply
from islbench_host.results.judge.own_limits import Limits

_MOST_AMPS = 5  # no board here draws 3 A, so more is a slip of the unit
_WORST_EFFICIENCY = 0.7


@dataclass(frozen=True)
class Request:
    """What the user has asked for. What is left out comes from the datasheet."""

    tests: tuple[str, ...] = ()
    vins: tuple[float, ...] = ()
    current_limit: float | None = None
    settle: float = 0.2
    title: str = ""
    notes: str = ""
    limits: Limits = field(default_factory=dict)
    third_input: str = "light"
    frequency: Iterable[float] = ()  # of direct dimming, for the curves against duty


@dataclass(frozen=True)
class Plan:
    vins: tuple[float, ...]  # rising. Empty where there is no supply and the user has not said
    given: bool  # by the user
    table_vin: float
    current_limit: float
    settle: float
    third_input: str
    frequencies: list[float]  # rising
    named: tuple[str, ...]  # the tests that the user has asked for

    @property
    def nominal(self) -> float | None:
        """For the tests that need only one: the table's own, or the nearest of the user's."""
        return min(max(self.table_vin, self.vins[0]), self.vins[-1]) if self.vins else None


def make_plan(bench: Client, chip: Chip, has_supply: bool, request: Request) -> Plan:
    vins, current_limit, tied = request.vins, request.current_limit, chip.vin_with_vdc_tied
    for vin in vins:
        if not chip.vin.holds(vin) and not (tied and tied.holds(vin)):
            span = f"{chip.vin.low:g} to {chip.vin.high:g} V ({chip.document})"
            raise HostError(f"--vin {vin:g} is refused: the {chip.name} takes {span}")
    if tied and len({tied.holds(vin) for vin in vins}) > 1:
        why = f"a board that runs at {tied.high:g} V or less may have VDC tied to VIN"
        raise HostError(f"--vin must suit one wiring of the {chip.name}: {why}")
    if len(set(vins)) < len(vins):
        raise HostError("--vin has a voltage twice: commas separate them, so write 3.3 and not 3,3")
    if not has_supply and len(vins) > 1:
        raise HostError("more than one --vin needs a --supply, which may be manual")
    if has_supply and tied and not vins and not bench.simulated:
        why = f"a board with VDC tied to VIN takes only {tied.high:g} V"
        raise HostError(f"name the voltages for an {chip.name} with --vin: {why}")
    if current_limit is not None and not has_supply:
        raise HostError("--current-limit needs a --supply, which may be manual")
    if current_limit is not None and not 0 < current_limit <= _MOST_AMPS:
        advice = "write milliamperes as 500mA"
        raise HostError(f"--current-limit must be above 0 and at most {_MOST_AMPS} A: {advice}")

    chosen = sorted(set(vins) or (_usual_vins(chip) if has_supply else ()))
    if current_limit is None:
        watts = chip.vout_max * chip.current_gain / bench.rset * len(bench.strings)
        amps = watts / _WORST_EFFICIENCY / min(chosen, default=chip.table.vin)
        current_limit = min(math.ceil(10 * amps + 0.5) / 10, 3.0)
    how = current_limit, request.settle, request.third_input, _frequencies(bench, request)
    return Plan(tuple(chosen), bool(vins), chip.table.vin, *how, request.tests)


def _frequencies(bench: Client, request: Request) -> list[float]:
    for hz in (frequencies := sorted(set(request.frequency))):
        if "DIR" not in bench.choices("mode") and bench.fpwm != "DIR":
            raise HostError("--frequency is for mode DIR, and this board dims only at its FPWM")
        if not (span := Span(*bench.span("frequency"))).holds(hz):
            takes = f"{show(span.low, 'Hz')} to {show(span.high, 'Hz')}"
            raise HostError(f"--frequency {hz:g} is refused: the {bench.chip} takes {takes}")
    return frequencies


def fit_to_supply(plan: Plan, supply: Supply) -> Plan:
    vins = tuple(vin for vin in plan.vins if vin <= supply.highest)
    if vins != plan.vins and (plan.given or not vins):
        most = f"{supply.identity} gives at most {supply.highest:g} V"
        raise HostError(f"--vin {plan.vins[-1]:g} is refused: {most}")
    if supply.limit < plan.current_limit:
        most = f"the current limit is {show(supply.limit, 'A')}, the most that the supply gives"
        warnings.warn(f"{most} at {vins[-1]:g} V", stacklevel=2)
    return replace(plan, vins=vins, current_limit=supply.limit)


def _usual_vins(chip: Chip) -> set[float]:
    """Those of the table's efficiency rows, or else half and twice its own."""
    vins = {chip.table.vin, *(row.vin for row in chip.table.efficiency)}
    return vins if len(vins) > 1 else {chip.table.vin * factor for factor in (0.5, 1, 2)}
