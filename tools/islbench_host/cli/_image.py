"""The stock MicroPython image, for the commands that need it."""

import sys
from pathlib import Path

from islbench_host.sim import image


def stock_image(version: str = image.DEFAULT) -> Path:
    """Find it, or offer to download it."""
    if image.find_image(version) is None:
        # Standard output may be read by a program. No answer, as in a script, is a no.
        print(f"Download {image.url(version)}? [y/N] ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() in ("y", "yes"):
            image.download_image(version)
    return image.require_image(version)
