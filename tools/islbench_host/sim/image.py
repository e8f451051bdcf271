"""The stock MicroPython images, for the emulated Pico and for `islbench build --uf2`."""

import hashlib
import os
from pathlib import Path

from islbench_host.errors import HostError

SITE = "https://micropython.org/resources/firmware"
DEFAULT, PICO_W = "1.28", "1.28W"
NAMES = {
    "1.28": "RPI_PICO-20260406-v1.28.0.uf2",
    "1.25": "RPI_PICO-20250415-v1.25.0.uf2",
    "1.28W": "RPI_PICO_W-20260406-v1.28.0.uf2",
}
SHA256 = {
    "1.28": "00aedb8431ebea83b470ef909509f16432c5b1b43e8f6eaf015f6f9560bc8152",
    "1.25": "e0c40eacf1afc550a6add74888c48bb981b28788a6d75a62a0e2444e997b9864",
    "1.28W": "a0210c9c8a085391cb66f530c298a5a4fb804a9d072289254c24df5fdf210f7a",
}


def url(version: str = DEFAULT) -> str:
    return f"{SITE}/{cache_path(version).name}"


def cache_path(version: str = DEFAULT) -> Path:
    if version not in NAMES:
        raise HostError(f"the emulated Pico has MicroPython {' or '.join(NAMES)}, not {version!r}")
    return Path.home() / ".cache" / "islbench" / NAMES[version]


def advice(version: str = DEFAULT) -> str:
    other = "set ISLBENCH_UF2 to a copy of it" if version == DEFAULT else "beside ISLBENCH_UF2"
    return f"save {url(version)} as {cache_path(version)}, or {other}"


def find_image(version: str = DEFAULT) -> Path | None:
    """The image at or beside ISLBENCH_UF2, or else in the cache. Other content is an error."""
    paths = [cache_path(version)]
    if variable := os.environ.get("ISLBENCH_UF2"):
        own = Path(variable).expanduser()
        paths.insert(0, own if version == DEFAULT else own.parent / NAMES[version])
    for path in paths:
        if path.is_file():
            if hashlib.sha256(path.read_bytes()).hexdigest() != SHA256[version]:
                name = NAMES[version]
                raise HostError(f"{path} has the wrong SHA-256 for {name}; {advice(version)}")
            return path
    return None


def require_image(version: str = DEFAULT) -> Path:
    path = find_image(version)
    if path is None:
        raise HostError(f"this needs the MicroPython image; {advice(version)}")
    return path


def download_image(version: str = DEFAULT) -> Path:
    """Fetch the image into the cache. Nothing is kept unless it is whole and right."""
    import http.client
    import urllib.request

    path = cache_path(version)
    try:
        with urllib.request.urlopen(url(version), timeout=30) as response:
            content = response.read()
        if hashlib.sha256(content).hexdigest() != SHA256[version]:
            raise HostError(f"the download has the wrong SHA-256; {advice(version)}")
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".part")
        partial.write_bytes(content)
        partial.replace(path)
    except (OSError, http.client.HTTPException) as error:
        raise HostError(f"cannot download the image ({error}); {advice(version)}") from error
    return path
