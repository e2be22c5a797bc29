# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps released import paths working. Nothing in the package uses them."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_ROOT = f"{__package__}."


def _into(old: str, new: str, modules: str) -> dict[str, str]:
    return {f"{old}.{module}": f"{new}.{module}" for module in modules.split()}


# From the released path to the present one. A package takes its modules with it.
MODULES = {
    "channel_blocks": "blocks.channel_factories",
    "codes.array_files": "codes.formats.arrays",
    "codes.text_files": "codes.formats.tables",
    "cpp_source": "blocks.cpp_source",
    "link.blocks": "blocks.burst",
    "pyblocks": "blocks.pyblocks",
    "python_block": "blocks.python_block",
    "qtgui": "blocks.qtgui",
    "sim.channel": "channels.channel",
    "sim.paper": "paper",
    **_into("codes", "codes.families", "construction halving"),
    **_into("detectors", "detectors.baselines", "cancelling linear slab_sphere"),
    **_into("detectors", "detectors.halving", "fda joining leaf tree"),
    **_into("link", "link.io", "devices files recordings"),
    **_into("link", "link.phy", "cancellation demodulator detection fec frames header layout"),
    **_into("link", "link.phy", "receiver report search sequences signals tracking transmitter"),
}

# From a released name to the module that has it now.
NAMES = {"link.burst_receiver": "blocks", "link.burst_transmitter": "blocks"}


def _present_path(path: str) -> str | None:
    for old, new in MODULES.items():
        if f"{path}.".startswith(f"{_ROOT}{old}."):
            return _ROOT + new + path.removeprefix(_ROOT + old)
    return None


class _Aliases(MetaPathFinder, Loader):
    """Imports a released path as the very module that it now is."""

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        present = _present_path(fullname)
        return ModuleSpec(fullname, self, origin=present) if present else None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ and module.__spec__.origin
        sys.modules[module.__name__] = import_module(module.__spec__.origin)


def install() -> None:
    sys.meta_path.insert(0, _Aliases())
    for old, new in MODULES.items():
        if {_ROOT + new, (_ROOT + old).rpartition(".")[0]} <= sys.modules.keys():
            import_module(_ROOT + old)  # so `link.layout` is there without an import, as it was
    for old, new in NAMES.items():
        path, _, name = old.rpartition(".")
        module = import_module(_ROOT + path)
        setattr(module, name, getattr(import_module(_ROOT + new), name))
        module.__all__.append(name)
