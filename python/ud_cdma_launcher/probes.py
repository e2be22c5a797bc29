# SPDX-License-Identifier: GPL-3.0-or-later
"""Questions that `doctor` asks in a child process, where a crash or a hang does no harm."""

from __future__ import annotations

import importlib
import inspect
import json
import operator
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

Answer = dict[str, Any]

PACKAGES = Path(__file__).absolute().parents[1]  # holds this launcher
OWN_COPY = PACKAGES / "gnuradio" / "ud_cdma"
TIMEOUT_S = 60
_MARK = "answer: "  # GNU Radio prints to standard output too


def ask(probe: Callable[[], Answer], *, python: str = sys.executable, add: bool = False) -> Answer:
    """The probe's answer, or {"error": why}. With `add`, the child looks in PACKAGES first."""
    command = [python, __file__, probe.__name__, *([str(PACKAGES)] if add else [])]
    try:
        child = subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=TIMEOUT_S
        )
    except subprocess.TimeoutExpired:
        return {"error": f"no end after {TIMEOUT_S} s"}
    except OSError as error:
        return {"error": str(error)}
    if child.returncode < 0:
        return {"error": f"Python crashed with signal {-child.returncode}"}
    if _MARK not in child.stdout:
        return {"error": child.stderr.strip().rpartition("\n")[2]}
    answer: Answer = json.loads(child.stdout.partition(_MARK)[2].partition("\n")[0])
    return answer


def search_path() -> Answer:
    return {"folders": sys.path}


def gnu_radio() -> Answer:
    from gnuradio import gr

    return {"version": gr.version(), "binary": gr.gr_python.__file__}


def gnuradio_package() -> Answer:
    """Without GNU Radio, it is a namespace package."""
    import gnuradio

    return {"path": [*gnuradio.__path__]}


def libraries() -> Answer:
    """Why each library that some command needs does not import."""
    broken = {}
    for name in (
        "click",
        "cloudpickle",
        "matplotlib",
        "scipy.special",
        "tqdm",
        "sigmf",
        "SoapySDR",
    ):
        try:
            importlib.import_module(name)
        except Exception as error:
            broken[name.partition(".")[0]] = _first_line(error)
    return {"broken": broken}


def companion() -> Answer:
    from gnuradio import gr
    from gnuradio.grc.core.Config import Config

    newer = "install_prefix" in inspect.signature(Config).parameters
    options = {"install_prefix": gr.prefix()} if newer else {}
    settings = gr.paths.userconf() if hasattr(gr, "paths") else gr.userconf_path()
    return {
        "folders": Config(version=gr.version(), prefs=gr.prefs(), **options).block_paths,
        "local_blocks_path": gr.prefs().get_string("grc", "local_blocks_path", ""),
        "settings": os.path.join(settings, "config.conf"),
    }


def gtk() -> Answer:
    """What Companion asks for as it starts. No screen is needed."""
    import gi

    gi.require_versions({"Gtk": "3.0", "PangoCairo": "1.0"})
    gi.require_foreign("cairo", "Context")
    return {}


def arrays() -> Answer:
    import numpy as np
    from gnuradio import ud_cdma

    code, rng = ud_cdma.Code.standard(16), np.random.default_rng(1)
    sent = rng.integers(0, 2, (1000, code.users))
    noise_var = ud_cdma.noise_variance(code, 25)
    chips = ud_cdma.channels.add_noise(ud_cdma.spread(code, sent), noise_var, rng)
    return _outcome(ud_cdma, sent.ravel().tolist(), ud_cdma.detect(code, chips).ravel().tolist())


def flowgraph() -> Answer:
    import numpy as np
    from gnuradio import blocks, gr, ud_cdma

    code = ud_cdma.Code.standard(16)
    sent = np.random.default_rng(1).integers(0, 2, 1000 * code.users).tolist()
    source, sink = blocks.vector_source_b(sent), blocks.vector_sink_b()
    chain = ud_cdma.spreader(code), ud_cdma.awgn_channel(code, 25, seed=1), ud_cdma.despreader(code)
    graph = gr.top_block()
    graph.connect(source, *chain, sink)
    graph.run()
    return _outcome(ud_cdma, sent, sink.data())


def _outcome(ud_cdma: Any, sent: list[int], decided: list[int]) -> Answer:
    return {
        "version": ud_cdma.__version__,
        "simd": ud_cdma.simd_target(),
        "sent": len(sent),
        "right": sum(map(operator.eq, sent, decided)),
    }


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0] or type(error).__name__


def _answer(probe: str, *first_folders: str) -> Answer:
    own_folder = Path(__file__).resolve().parent  # Python adds it for a script
    sys.path[:] = [*first_folders, *(entry for entry in sys.path if Path(entry) != own_folder)]
    try:
        answer: Answer = globals()[probe]()
    except Exception as error:
        return {"error": _first_line(error)}
    return answer


if __name__ == "__main__":
    print(_MARK + json.dumps(_answer(*sys.argv[1:])))
