"""The PC side of islbench. The names below are public; every submodule is internal."""

from islbench.errors import BenchError
from islbench_host.client import Client, connect
from islbench_host.errors import HostError
from islbench_host.runs.production import characterise
from islbench_host.runs.selftest import selftest

__all__ = ["BenchError", "Client", "HostError", "characterise", "connect", "selftest"]
