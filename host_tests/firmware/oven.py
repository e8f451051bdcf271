"""A lab whose Pico can lose its power, and whose hours pass in leaps."""

from host_tests.firmware.lab import Lab
from islbench_host.client import burn_log


class Oven(Lab):
    def __init__(self, *chips, **options):
        super().__init__(*chips, **options)
        self._chips, self._leapt_ms = chips, 0
        self._options = {key: options[key] for key in options.keys() - {"files", "named"}}
        ticks_ms = self.hardware.ticks_ms
        self.hardware.ticks_ms = lambda: (ticks_ms() + self._leapt_ms) % 2**30

    def leap(self, seconds, times=1):
        for _ in range(times):
            self._leapt_ms += round(1000 * seconds) - 20
            self.run(20)

    def start(self, hours=500, **options):
        self.bench.start_burn_in(hours, **options)
        self.run(300)
        return self

    def wire_senses(self, *sensors):
        for sensor in sensors:
            self.bench.sense(sensor, self.board.sense_scale[sensor])

    def after_power_cut(self, *chips, files=None, prepare=lambda oven: None):
        files = type(self.files)(self.files) if files is None else files
        oven = Oven(*(chips or self._chips), files=files, named=False, **self._options)
        prepare(oven)
        oven.bench._resume_burn_ins()
        oven.run(300)
        return oven

    @property
    def outcome(self):
        status = self.bench.burn_in_status()
        return f"{status['state']} {status['reason']}".strip()

    @property
    def is_dark(self):
        return not (self.board.lit_channels or self.board.level("EN"))

    def log(self, previous=False):
        return burn_log.read(b"".join(self.bench._burn_ins().log(previous).fetch()[1]))

    def story(self):
        return [row["detail"] for row in self.log().rows if row["detail"]]

    def readings(self):
        return [row for row in self.log().rows if row["event"] == "reading"]
