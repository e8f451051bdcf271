"""SCPI to any `Pico`."""

from islbench_host.sim.emulated import EmulatedPico


def ask(pico, line):
    pico.write(line.encode() + b"\n")
    if isinstance(pico, EmulatedPico):
        return pico.read_until(b"\n", 3000).decode()[:-1]
    reply = b""
    for _ in range(3000):
        pico.run(1)
        if (reply := reply + pico.read()).endswith(b"\n"):
            return reply.decode()[:-1]
    raise TimeoutError(line)


def tell(pico, line):
    reply = ask(pico, f"{line};:SYST:ERR?")
    assert reply == '0,"No error"', reply
