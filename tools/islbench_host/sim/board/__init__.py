"""The model of a chip on its eval board. It shares nothing with the firmware."""

from islbench_host.sim.board.board import FAULT_KINDS, Board
from islbench_host.sim.board.circuit import CHIPS
from islbench_host.sim.board.quirks import QUIRKS
from islbench_host.sim.board.senses import SENSE_SCALE, THIRD_INPUTS
from islbench_host.sim.board.wires import ROLES

__all__ = ["CHIPS", "FAULT_KINDS", "QUIRKS", "ROLES", "SENSE_SCALE", "THIRD_INPUTS", "Board"]
