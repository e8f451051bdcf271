"""The stock MicroPython image that the emulated Pico boots."""

import hashlib
import os
from pathlib import Path

from islbench_host.errors import HostError

NAME = "RPI_PICO-20260406-v1.28.0.uf2"
URL = f"https://micropython.org/resources/firmware/{NAME}"
SHA256 = "00aedb8431ebea83b470ef909509f16432c5b1b43e8f6eaf015f6f9560bc8152"


def cache_path() -> Path:
    return Path.home() / ".cache" / "islbench" / NAME


def advice() -> str:
    return f"save {URL} as {cache_path()}, or set ISLBENCH_UF2 to a copy of it"


def find_image() -> Path | None:
    """The image at ISLBENCH_UF2 or else in the cache. A file with other content is an error."""
    for path in (Path(os.environ.get("ISLBENCH_UF2", "")).expanduser(), cache_path()):
        if path.is_file():
            if hashlib.sha256(path.read_bytes()).hexdigest() != SHA256:
                raise HostError(f"{path} has the wrong SHA-256 for {NAME}; {advice()}")
            return path
    return None


def require_image() -> Path:
    path = find_image()
    if path is None:
        raise HostError(f"the emulated Pico needs the MicroPython image; {advice()}")
    return path


def download_image() -> Path:
    """Fetch the image into the cache. Nothing is kept unless it is whole and right."""
    import http.client
    import urllib.request

    path = cache_path()
    try:
        with urllib.request.urlopen(URL, timeout=30) as response:
            content = response.read()
        if hashlib.sha256(content).hexdigest() != SHA256:
            raise HostError(f"the download has the wrong SHA-256; {advice()}")
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".part")
        partial.write_bytes(content)
        partial.replace(path)
    except (OSError, http.client.HTTPException) as error:
        raise HostError(f"cannot download the image ({error}); {advice()}") from error
    return path
