"""The PC side of islbench. The names below are public; every submodule is internal."""

from islbench.errors import BenchError
from islbench_host.client import Client, connect
from islbench_host.errors import HostError

__all__ = ["BenchError", "Client", "HostError", "connect"]
