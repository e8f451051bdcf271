"""The wires between the RP2040's pins and the boards, and jumpers between its pins."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from rp2040py import RP2040, GPIOPinState
from rp2040py.peripherals.io import GPIO_CTRL_LAST, RPIO

from islbench_host.sim.board import Board
from islbench_host.sim.emulated.rp2040.adc import REFERENCE_VOLTS, Adc
from islbench_host.sim.emulated.rp2040.i2c import I2c
from islbench_host.sim.emulated.rp2040.machine import Machine
from islbench_host.sim.emulated.rp2040.pwm import FREE, Pwm
from islbench_host.sim.pico import SENSORS
from islbench_host.sim.signals import Drive, Signal

GPIOS = range(30)
FUNCTION_I2C = 3
FUNCTION_PWM = 4
FIRST_ADC_GPIO = 26
#: VSYS / 3 on USB power, and the temperature sensor at 27 °C.
INTERNAL_VOLTS = {3: 4.8 / 3, 4: 0.706}
DRIVES = {
    GPIOPinState.LOW: Drive.LOW,
    GPIOPinState.HIGH: Drive.HIGH,
    GPIOPinState.INPUT: Drive.FLOAT,
    GPIOPinState.INPUT_BUS_KEEPER: Drive.FLOAT,
    GPIOPinState.INPUT_PULL_UP: Drive.PULL_UP,
    GPIOPinState.INPUT_PULL_DOWN: Drive.PULL_DOWN,
}

Edges = list[tuple[int, bool]]


class Wiring:
    def __init__(
        self,
        machine: Machine,
        boards: Sequence[Board],
        harness: Sequence[Mapping[str, int]],
        bus_time: bool,
    ) -> None:
        mcu = self._mcu = machine.rp2040
        self._on_event = machine.pause
        self._harness = list(zip(boards, harness, strict=False))
        self._ends = {
            gpio: (board, role) for board, wires in self._harness for role, gpio in wires.items()
        }
        self._signals: dict[int, Signal] = {}
        self._inputs: dict[int, bool] = {}
        self._joined: dict[int, int] = {}
        self._watched: dict[int, tuple[bool, Edges]] = {}

        self._pwm = Pwm(mcu, self._update)
        mcu.pwm = mcu.peripherals[0x40050] = self._pwm  # type: ignore[assignment]
        machine.on_clock_change = lambda: self._pwm.set_clock(machine.hz)
        mcu.adc = mcu.peripherals[0x4004C] = Adc(mcu, self._volts)  # type: ignore[assignment]
        mcu.peripherals[0x40014] = _PinFunctions(mcu, self._change_function)
        self.buses = [I2c(machine, partial(self._board_on_bus, n), bus_time) for n in (0, 1)]
        for index, address in enumerate((0x40044, 0x40048)):
            block = self.buses[index]
            mcu.i2c[index] = mcu.peripherals[address] = block  # type: ignore[call-overload]
        for gpio in GPIOS:
            mcu.gpio[gpio].add_listener(partial(self._update, gpio))
        for board, wires in self._harness:
            board.on_change(partial(self._read_inputs, wires))
        self.refresh()

    def refresh(self) -> None:
        """Look at every pin again, as is needed after a reset."""
        self._inputs.clear()
        for gpio in GPIOS:
            self._update(gpio)
        for gpio in self._ends:
            self._sense(gpio)

    def join(self, first: int, second: int) -> None:
        """Fit a jumper wire. A program that drives its two ends against each other is stopped."""
        self._joined |= {first: second, second: first}
        for gpio in (first, second):
            self._pwm.slice_of(gpio).watch()

    def signal(self, gpio: int) -> Signal:
        pin = self._mcu.gpio[gpio]
        if pin.function_select == FUNCTION_I2C:
            return Drive.PULL_UP
        if self._is_pwm_output(gpio):
            return self._pwm.slice_of(gpio).signals[gpio % 2]
        return DRIVES[pin.value]

    def watch(self, gpio: int) -> Edges:
        if gpio not in self._watched:
            self._watched[gpio] = self._level(gpio), []
            self._pwm.slice_of(gpio).watch()
        return self._watched[gpio][1]

    def _is_pwm_output(self, gpio: int) -> bool:
        counts = gpio % 2 and self._pwm.slice_of(gpio).mode != FREE
        return self._mcu.gpio[gpio].ctrl == FUNCTION_PWM and not counts  # and has no override

    def _level(self, gpio: int) -> bool:
        """The level on a pin at this instant."""
        driven, pull = set(), 0
        for end in {gpio, self._joined.get(gpio, gpio)}:
            signal = self.signal(end)
            if self._is_pwm_output(end):
                driven.add(self._pwm.slice_of(end).level(end % 2))
            elif signal in (Drive.LOW, Drive.HIGH):
                driven.add(signal is Drive.HIGH)
            else:
                pull += (signal is Drive.PULL_UP) - (signal is Drive.PULL_DOWN)
        if len(driven) > 1:
            raise RuntimeError(f"GP{gpio} and GP{self._joined[gpio]} drive against each other")
        if driven:
            return driven.pop()
        if gpio in self._ends:
            board, role = self._ends[gpio]
            return board.level(role)
        return pull > 0

    def _update(self, gpio: int, *_states: GPIOPinState) -> None:
        signal = self.signal(gpio)
        if signal != self._signals.get(gpio):
            self._signals[gpio] = signal
            if self._mcu.gpio[gpio].function_select != FUNCTION_PWM:
                self._pwm.end_updates()
            if gpio in self._ends:
                board, role = self._ends[gpio]
                board.drive(role, signal)
                self._read_inputs(next(w for b, w in self._harness if b is board))
            self._on_event()
        self._sense(gpio)
        if gpio in self._joined:
            self._sense(self._joined[gpio])

    def _change_function(self, gpio: int) -> None:
        self._update(gpio)
        if self._mcu.gpio[gpio].function_select == FUNCTION_PWM:
            self._pwm.gpio_on_input(gpio)

    def _read_inputs(self, wires: Mapping[str, int]) -> None:
        for gpio in wires.values():
            self._sense(gpio)

    def _sense(self, gpio: int) -> None:
        level = self._level(gpio)
        if level != self._inputs.get(gpio):
            self._inputs[gpio] = level
            self._mcu.gpio[gpio].set_input_value(level)
        if gpio in self._watched and level != self._watched[gpio][0]:
            edges = self._watched[gpio][1]
            edges.append((round(self._mcu.clock.nanos), level))
            self._watched[gpio] = level, edges
            self._on_event()

    def _board_on_bus(self, block: int) -> Board | None:
        self._pwm.end_updates()
        for board, wires in self._harness:
            if all(
                role in wires
                and wires[role] % 4 == 2 * block + offset
                and self._mcu.gpio[wires[role]].function_select == FUNCTION_I2C
                for offset, role in enumerate(("SDA", "SCL"))
            ):
                return board
        return None

    def _volts(self, channel: int) -> float:
        if FIRST_ADC_GPIO + channel in self._joined:
            return REFERENCE_VOLTS * self._level(FIRST_ADC_GPIO + channel)
        for role, gpio in SENSORS.items():
            if gpio == FIRST_ADC_GPIO + channel and self._harness:
                return self._harness[0][0].sense(role)
        return INTERNAL_VOLTS.get(channel, 0.0)


class _PinFunctions(RPIO):
    """Reports a change of function, which rp2040py does only if the level changes with it."""

    def __init__(self, mcu: RP2040, on_change: Callable[[int], None]) -> None:
        super().__init__(mcu, "IO_BANK0")
        self._on_change = on_change

    def write_uint32(self, offset: int, value: int) -> None:
        super().write_uint32(offset, value)
        if offset <= GPIO_CTRL_LAST:
            self._on_change(offset // 8)
