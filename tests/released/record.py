# SPDX-License-Identifier: GPL-3.0-or-later
"""Wrote data/, with the Python of a build of 819812c. It shows how; never run it again."""

import contextlib
import dataclasses
import inspect
import json
import os
import pkgutil
import tempfile
from pathlib import Path

import numpy as np
import released_outputs as outputs
import released_surface as surface
from gnuradio import ud_cdma
from gnuradio.ud_cdma import Code, sim

PACKAGES = ["", "benchmark", "channels", "codes", "detectors", "link", "pyblocks", "sim"]
PACKAGES += ["sim.paper"]
ALSO_USED = {  # by the manual, the examples or the GRC templates
    "testing": ["run_block", "array_source", "compare_with_ml", "assert_near_ml"],
    "qtgui": ["ber_display"],
    "cpp_source": ["literal", "code", "number", "gains", "detector"],
}
FOR_THE_SCHEDULER = {"forecast", "general_work", "process", "step", "stop", "to_basic_block"}


def modules():
    names = (each.name for each in pkgutil.walk_packages(ud_cdma.__path__, "gnuradio.ud_cdma."))
    return [name for name in names if "._" not in name and ".cli." not in name]


def names():
    for module, listed in ({p: surface.find(p).__all__ for p in PACKAGES} | ALSO_USED).items():
        for name in (f"{module}:{each}" for each in listed):
            found = surface.find(name)
            yield name, signature(found)
            if inspect.isclass(found):
                yield from members(name, found)


def members(name, cls):
    own = {key for base in cls.__mro__ if "ud_cdma" in base.__module__ for key in vars(base)}
    if dataclasses.is_dataclass(cls):  # its fields are pinned as parameters
        own -= {field.name for field in dataclasses.fields(cls)}
    for key in sorted(own - FOR_THE_SCHEDULER):
        if key == "__call__" or not key.startswith("_"):
            yield f"{name}.{key}", signature(getattr(cls, key))


def signature(found):
    with contextlib.suppress(TypeError, ValueError):  # not callable, or compiled
        return surface.parameters(found)


def grc_blocks():
    platform = surface.companion()
    for block_id in sorted(key for key in platform.blocks if key.startswith("ud_cdma_")):
        flowgraph, block = surface.placed(platform, block_id)
        parameters = {
            key: {"default": each.default, "options": list(each.options)}
            for key, each in block.params.items()
            if key not in ("id", "alias", "affinity", "minoutbuf", "maxoutbuf", "comment")
        }
        settings = [f"{key}={to}" for key, each in parameters.items() for to in each["options"]]
        settings += [f"{key}=2" for key in ("detectors", "paths") if key in parameters]
        usual = surface.ports(flowgraph, block, "")
        ports = {each: surface.ports(flowgraph, block, each) for each in settings}
        ports = {"": usual} | {each: found for each, found in ports.items() if found != usual}
        yield block_id, {"parameters": parameters, "ports": ports}


def store_codes():
    for name, code in (("standard", outputs.CODE), ("custom", Code(outputs.CUSTOM))):
        for suffix in ("txt", "csv", "tsv", "m", "py", "json", "npy", "npz", "mat"):
            code.save(f"{name}.{suffix}")
        os.rename(f"{name}.py", f"{name}.py.txt")  # out of the formatter's reach


def store_sweeps():
    def interrupt(result):
        if result.done > 0.3:
            raise KeyboardInterrupt

    fading = sim.Channel("rayleigh", block_symbols=4, common_gain=True)
    echoes = sim.Channel("multipath", tap_powers_db=(0, -3), precoded=False)
    for name, code, detectors, channel in [
        ("awgn", outputs.CODE, "ml,mine.py:matched", "awgn"),
        ("rayleigh", Code.standard(4), "nda,ml", fading),
        ("multipath", Code(outputs.CUSTOM), "ml", echoes),
    ]:
        sweep = sim.Sweep(code, detectors, "8,12.5", channel=channel, errors=500, max_bits=2e5)
        for suffix in ("json", "csv"):
            sim.run(sweep, workers=1, out=f"{name}_whole.{suffix}")
            with contextlib.suppress(KeyboardInterrupt):
                sim.run(sweep, workers=1, out=f"{name}_half.{suffix}", progress=interrupt)


def store_recordings(folder):
    files = [Path(folder, f"in{user}") for user in range(5)]
    for user, file in enumerate(files):
        file.write_bytes(outputs.sent_file(user))
    for options in ("air.sigmf-meta --sps 2 --freq 433.92e6", "air.cf32 --fec"):
        line = f"tx --code 4x5 --payload-bytes 32 --to {options} {' '.join(map(str, files))}"
        outputs.ud_cdma_command(line, ".")


def main(folder):
    os.chdir(surface.DATA / "files")
    store_codes()
    store_sweeps()
    store_recordings(folder)
    commands = ["", "ber", "code", "tx", "rx", "paper", "bench", "doctor"]
    printed = {
        name: json.loads(outputs.ud_cdma_command(line, folder).replace(os.getcwd(), "."))
        for name, line in outputs.COMMANDS.items()
    }
    printed["bench"]["processor"] = ""
    for name, entries in {
        "modules": dict.fromkeys(modules()),
        "names": dict(names()),
        "blocks": dict(grc_blocks()),
        "flags": {command: surface.flags(command) for command in commands},
        "printed": printed,
        "program": outputs.program_output(folder),
    }.items():
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(to)}" for key, to in entries.items())
        (surface.DATA / f"{name}.json").write_text(f"{{\n{lines}\n}}\n")
    for calls in outputs.SEEDED:
        np.savez_compressed(surface.DATA / f"{calls.__name__}.npz", *calls())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
