"""ISL97672B (FN7995.3): six channels, 45 V, direct PWM only, with a latched /FLAG."""

from dataclasses import replace

from islbench_host.sim.board.chips.chip import Chip
from islbench_host.sim.board.chips.isl9767x import RATINGS
from islbench_host.sim.board.power.stage import Demand
from islbench_host.sim.board.timing import US


class ISL97672B(Chip):
    # Its electrical table and protections differ from the ISL97671's only in these.
    RATINGS = replace(
        RATINGS,
        lowest_vout=0.6,
        uvlo=2.35,
        uvlo_hysteresis=0.2,
        electrical=replace(
            RATINGS.electrical,
            uvlo=(2.1, 2.6),
            short_threshold=(1.0, 1.18),
            shutdown_amps=(0, 5e-6),
        ),
        parts=replace(RATINGS.parts, rset=20_100),
    )
    WIRES = ("EN", "PWM")
    INPUT_HZ = (200, 30_000)
    OFF_NS = 30 * US

    @property
    def short_threshold(self) -> float:
        return 7.5

    @property
    def flag_wire(self) -> str:
        return "FLAG"

    def decide(self) -> Demand:
        return Demand("DIR", True, self.input, 1.0, dict.fromkeys(self.stage.strings, 0.0))
