# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes a screenshot of a flowgraph, on a virtual screen. Needs Xvfb, xdotool and ImageMagick.

    .venv/bin/python tools/screenshot_grc.py examples/uplink.grc docs/img/uplink.png

By default the picture is what Companion's File > Screen Capture saves: the canvas, cropped.
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from flowgraphs import compile_grc, environment, virtual_screen


def capture_canvas(grc: Path, picture: Path) -> None:
    import gi  # GTK needs the screen as it is imported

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
            size = options.size.split("x")
            subprocess.run(["xdotool", "windowmove", window, "0", "0"], check=True)
            subprocess.run(["xdotool", "windowsize", window, *size], check=True)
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
    parser.add_argument("--size", default="1280x800", help="of the window")
    parser.add_argument("--wait", type=float, default=4, help="seconds to let the window settle")
    parser.add_argument("--xdotool", help="commands to play first, such as 'mousemove 9 9 click 1'")
    options = parser.parse_args()
    grc = options.grc.resolve(strict=True)

    with tempfile.TemporaryDirectory() as folder, virtual_screen(options.size) as display:
        settings = {"GRC_PREFS_PATH": f"{folder}/grc.conf", "XDG_CONFIG_HOME": folder}
        os.environ.update(environment(DISPLAY=display, NO_AT_BRIDGE="1", **settings))
        if options.running:
            capture_window([sys.executable, str(compile_grc(grc, folder))], options)
        elif options.companion:
            capture_window([sys.executable, "-m", "gnuradio.grc", str(grc)], options)
        else:  # in a process of its own, since GTK exits with an error when its screen goes
            child = multiprocessing.Process(target=capture_canvas, args=(grc, options.picture))
            child.start()
            child.join()
            sys.exit(child.exitcode)


if __name__ == "__main__":
    main()
