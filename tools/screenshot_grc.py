# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes a screenshot of a flowgraph. Needs xdotool and ImageMagick, and a screen of its own:

    xvfb-run -as "-screen 0 1280x800x24" .venv/bin/python tools/screenshot_grc.py \\
        examples/uplink.grc docs/img/uplink.png

By default the picture is what Companion's File > Screen Capture saves: the canvas, cropped.
"""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BLOCKS = Path(__file__).resolve().parents[1] / "grc"


def capture_canvas(grc: Path, picture: Path) -> None:
    import gi  # after main has set the environment

    gi.require_version("Gtk", "3.0")
    gi.require_version("PangoCairo", "1.0")
    from gnuradio import gr
    from gnuradio.grc.gui.Platform import Platform

    # isort: split
    from gnuradio.grc.gui import Actions, Utils  # these import only after Platform
    from gnuradio.grc.gui.Application import Application

    platform = Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
    platform.build_library()
    application = Application([str(grc)], platform)

    def capture(_: object) -> None:
        try:
            flowgraph = application.main_window.current_page.flow_graph
            Actions.TOGGLE_AUTO_HIDE_PORT_LABELS.set_active(False)
            flowgraph.update()
            left, top, right, bottom = flowgraph.get_extents()
            flowgraph.get_extents = lambda: (left, top, right + 24, bottom)  # wires that loop back
            Utils.make_screenshot(flowgraph, str(picture))
        finally:
            application.quit()

    application.connect_after("activate", capture)
    application.run()


def capture_window(command: list[str], options: argparse.Namespace) -> None:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as program:
        try:
            search = ["xdotool", "search", "--sync", "--onlyvisible", "--pid", str(program.pid)]
            window = subprocess.check_output(search, text=True, timeout=120).split()[-1]
            subprocess.run(["xdotool", "windowmove", window, "0", "0"], check=True)
            subprocess.run(["xdotool", "windowsize", window, "100%", "100%"], check=True)
            time.sleep(options.wait)
            if options.xdotool:
                subprocess.run(["xdotool", *options.xdotool.split()], check=True)
            subprocess.run(["import", "-window", "root", str(options.picture)], check=True)
        finally:
            program.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("grc", type=Path)
    parser.add_argument("picture", type=Path, help="a .png file")
    view = parser.add_mutually_exclusive_group()
    view.add_argument("--companion", action="store_true", help="Companion's whole window")
    view.add_argument("--running", action="store_true", help="the running flowgraph's window")
    parser.add_argument("--wait", type=float, default=4, help="seconds to let the window settle")
    parser.add_argument("--xdotool", help="commands to play first, such as 'mousemove 9 9 click 1'")
    options = parser.parse_args()
    grc = options.grc.resolve(strict=True)

    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(GRC_PREFS_PATH=f"{folder}/grc.conf", XDG_CONFIG_HOME=folder)
        os.environ.update(GRC_BLOCKS_PATH=str(BLOCKS), NO_AT_BRIDGE="1")
        if options.running:
            subprocess.run([sys.executable, shutil.which("grcc"), "-o", folder, grc], check=True)
            script = min(Path(folder).glob("*.py"))  # its embedded blocks' names are longer
            capture_window([sys.executable, str(script)], options)
        elif options.companion:
            capture_window([sys.executable, "-m", "gnuradio.grc", str(grc)], options)
        else:
            capture_canvas(grc, options.picture)


if __name__ == "__main__":
    main()
