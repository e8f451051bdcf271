"""Tell the firmware on a new Pico which boards it is wired to."""

from islbench_host.errors import HostError
from islbench_host.sim.pico import Pico

TIMEOUT_NS = 5_000_000_000


def prepare(pico: Pico) -> None:
    """Name each chip, scale the sensors and save, as a user does once. Driver 1 stays selected."""
    lines = []
    for number, board in enumerate(pico.boards, start=1):
        lines += [f"INST:NSEL {number}", f"BOAR:CHIP {board.chip}"]
    lines += ["INST:NSEL 1"]
    lines += [f"BOAR:SENS {role},{scale:g}" for role, scale in pico.boards[0].sense_scale.items()]
    lines += ["BOAR:SAVE", "SYST:ERR?"]
    pico.write("".join(f"{line}\n" for line in lines).encode())

    reply = b""
    end_ns = pico.now_ns + TIMEOUT_NS
    while not reply.endswith(b"\n") and pico.now_ns < end_ns:
        pico.run(1)
        reply += pico.read()
    if not reply.startswith((b"0,", b"+0,")):
        raise HostError(f"the firmware did not take the board's settings: {reply!r}")
