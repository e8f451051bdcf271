"""The panel's controls. Each shows a `View`, and none knows a chip by name."""

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widgets import Checkbox, Input, Label, Select, Static

from islbench.bench.report import show
from islbench.settings import SETTINGS
from islbench_host.client import is_faulty, sensors
from islbench_host.datasheets.registers import Register, decode
from islbench_host.panel.worker import View


class Field(Horizontal):
    """One setting: a menu where the chip offers few values, or else a field to type in."""

    def __init__(self, name: str) -> None:
        super().__init__(id=name)
        self._setting = SETTINGS[name]
        self._menu: Select[str] = Select([], compact=True, prompt="", name=name)
        self._input = Input(compact=True, name=name)
        self._options: list[str] = []
        self._shown = ""
        self.display = False

    def compose(self) -> ComposeResult:
        yield Label(self._setting.name.replace("_", " "))
        yield self._menu
        yield self._input

    def update(self, view: View) -> None:
        name, unit = self._setting.name, self._setting.unit
        options = [show(choice, unit) for choice in view.choices.get(name, [])]
        unnamed = view.state["chip"] == "NONE"
        has_it = name in view.choices and (len(options) != 1 or name == "mode")
        self.display = unnamed if name == "chip" else has_it and not unnamed
        if not self.display:
            return
        self._shown = show(view.state[name], unit)
        self._menu.display, self._input.display = bool(options), not options
        with self.prevent(Select.Changed):
            if options != self._options:
                self._options = options
                self._menu.set_options((Text(option), option) for option in options)
            if self._shown in options:
                self._menu.value = self._shown
        if not self._input.has_focus:
            self._input.value = self._shown

    def on_input_blurred(self) -> None:
        self._input.value = self._shown


class Tick(Checkbox):
    BUTTON_INNER = "✓"  # beside a fault lamp, an X would read as a failure


class Channel(Horizontal):
    """A channel's switch and its fault lamp."""

    def __init__(self, number: int) -> None:
        super().__init__(id=f"ch{number}")
        self.number = number
        self.switch = Tick(f"CH{number}", compact=True, name=str(number))
        self.lamp = Label()
        self.display = False

    def compose(self) -> ComposeResult:
        yield self.switch
        yield self.lamp

    def update(self, view: View) -> None:
        state = view.state
        self.display = self.number in state["strings"]
        enabled = self.number in state["channels"]
        with self.prevent(Checkbox.Changed):
            self.switch.value = enabled
        if f"CH{self.number}" in state["faults"]:
            text, style = "● FAULT", "bad"
        elif not (enabled and state["output"]):
            text, style = "○ off", "idle"
        elif all(fault.startswith("CH") for fault in state["faults"]):
            text, style = "● ok", "good"
        else:
            text, style = "○ ?", "idle"
        self.lamp.update(text)
        self.lamp.set_classes(style)


class Meter(Static):
    """The light and the faults, at a glance."""

    def show_view(self, view: View) -> None:
        state = view.state
        lit, faults = state["output"], state["faults"]
        word = "ON" if lit else "off" if state["power"] else "shut down"
        level = f" {state['brightness']:.4g}%"
        width = max(10, self.content_size.width - 22)
        filled = round(width * state["brightness"] / 100)
        text = Text.assemble(
            (f"{word:^11}", "bold black on #7bd88f" if lit else "bold reverse"),
            " ",
            ("━" * filled, "#ffd866" if lit else "#9e9e9e"),
            ("━" * (width - filled), "#3a3a3a"),
            (level, "bold"),
            "\nfaults: ",
            (show(faults), "bold #ff6188" if is_faulty(faults) else ""),
            f"    predicted average: {show(state['average_current'], 'A')} a lit channel",
        )
        if view.other:
            text.append(f"\nalso: {view.other}", "bold #ffd866")
        for warning in state["warnings"]:
            text.append(f"\nwarning: {warning}", "#fc9867")
        self.update(text)
        self.border_subtitle = f"ADC: {sensors.describe(view.measured)}" if view.measured else ""


def register_table(view: View, named: bool) -> Text:
    registers = decode(view.state["chip"], view.registers)
    lines = [_register_line(register, named) for register in registers]
    return Text("\n").join(lines) if lines else Text("The chip is shut down.", "dim")


def _register_line(register: Register, named: bool) -> Text:
    # Of the one-bit fields, only those that are set.
    fields = [
        f"{field.name}={field.value}" if ":" in field.bits else field.name
        for field in register.fields
        if field.value or ":" in field.bits
    ]
    return Text.assemble(
        (f"{register.address:02X} " + f"{register.name:<16}" * named, "#9e9e9e"),
        (f"0x{register.value:02X} ", "bold"),
        " ".join(fields),
    )
