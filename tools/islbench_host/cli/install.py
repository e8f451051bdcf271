"""`islbench build` and `islbench install`."""

from pathlib import Path
from typing import Annotated

import typer

commands = typer.Typer()


@commands.command(epilog="Example: islbench build --uf2 islbench.uf2")
def build(
    directory: Annotated[
        Path | None, typer.Argument(help="A folder for the Pico's files. Others there are kept.")
    ] = None,
    uf2: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="One file with MicroPython too, for a first install: it erases the Pico's files.",
        ),
    ] = None,
    pico_w: Annotated[
        bool, typer.Option("--pico-w", help="Put the Pico W's MicroPython in the UF2 file.")
    ] = False,
) -> None:
    """Compile the firmware into a folder, or into one UF2 file."""
    from islbench_host.cli._image import stock_image
    from islbench_host.install.build import build
    from islbench_host.install.uf2 import build_uf2
    from islbench_host.sim.image import DEFAULT, PICO_W

    if not (directory or uf2):
        raise typer.BadParameter("give a folder, or --uf2 FILE")
    if uf2 and uf2.suffix.lower() != ".uf2":
        raise typer.BadParameter("the name must end in .uf2", param_hint="--uf2")
    if directory:
        paths = build(directory)
        size = sum(path.stat().st_size for path in paths)
        print(f"wrote {len(paths)} files ({size / 1000:.0f} kB) to {directory}")
    if uf2:
        size = build_uf2(uf2, stock_image(PICO_W if pico_w else DEFAULT), pico_w)
        print(f"wrote {uf2} ({size / 1000:.0f} kB) for a {'Pico W' if pico_w else 'Pico'}")
        print("Hold BOOTSEL as you plug the Pico in, and copy it to the drive RPI-RP2.")
        print("That erases every file on the Pico. To keep them, use islbench install.")


@commands.command(epilog="Example: islbench --port /dev/ttyACM0 install")
def install(context: typer.Context) -> None:
    """Put the firmware on a Pico that runs MicroPython. Settings are kept, and a burn-in ends."""
    from islbench_host.install.upload import install

    print(install(context.obj))
