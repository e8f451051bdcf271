"""mip's list of files: `python -m generate.manifest > package.json`."""

import json

import islbench
from islbench_host.install.build import SCRIPTS, sources


def manifest() -> str:
    # mip puts everything under /lib, so the two scripts climb out of it.
    urls = [
        [f"../{name}", name]
        if name in SCRIPTS
        else [name.removeprefix("lib/"), name.replace("lib/", "firmware/", 1)]
        for name in sources()
    ]
    rows = ",\n".join(f"    {json.dumps(pair)}" for pair in urls)
    return f'{{\n  "version": "{islbench.__version__}",\n  "urls": [\n{rows}\n  ]\n}}\n'


if __name__ == "__main__":
    print(manifest(), end="")
