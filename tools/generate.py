# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes what repeats the package's source: grc/, the ranges for C++, and the algorithms in the
examples' Embedded Python Blocks.

Run it with .venv/bin/python after a change to a parameter, a detector or tools/grc_blocks/.
"""

from __future__ import annotations

import pkgutil
from importlib import import_module
from pathlib import Path

import embedded_python
import grc_blocks
import yaml
from gnuradio.ud_cdma.model import MODULATIONS, PARAMETERS

ROOT = Path(__file__).resolve().parents[1]
NOTICE = ("SPDX-License-Identifier: GPL-3.0-or-later", "Written by tools/generate.py: do not edit.")


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


_Dumper.add_representer(
    str,
    lambda dumper, text: dumper.represent_scalar(
        "tag:yaml.org,2002:str", text, "|" if "\n" in text else None
    ),
)


def ranges_header() -> str:
    lines = [
        *(f"// {line}" for line in NOTICE),
        "// clang-format off\n#pragma once\n\n#include <cmath>\n\nnamespace gr::ud_cdma {\n",
        "struct range { const char* name; double low, high; };\n\nnamespace ranges {",
        *(
            f'constexpr range {name} = {{"{name}", {float(each.low)}, {float(each.high)}}};'
            for name, each in PARAMETERS.items()
        ),
        "} // namespace ranges\n",
        "constexpr struct { const char* name; int axes, axis_bits; } modulations[] = {",
        *('    {{"{}", {}, {}}},'.format(*each) for each in MODULATIONS.values()),
        "};\n\n} // namespace gr::ud_cdma\n",
    ]
    return "\n".join(lines).replace(" inf}", " INFINITY}")


def generated() -> dict[Path, str]:
    files = {ROOT / "lib/core/model/ranges.h": ranges_header()}
    for module in pkgutil.iter_modules(grc_blocks.__path__, "grc_blocks."):
        for block in getattr(import_module(module.name), "BLOCKS", ()):
            text = yaml.dump(block, Dumper=_Dumper, sort_keys=False, width=1000)
            notice = "".join(f"# {line}\n" for line in NOTICE)
            files[ROOT / "grc" / f"{block['id']}.block.yml"] = notice + text
    for path in ROOT.glob("examples/embedded_*.grc"):
        files[path] = embedded_python.refreshed(path.read_text())
    return files


if __name__ == "__main__":
    for path, text in generated().items():
        if not path.exists() or path.read_text() != text:
            path.write_text(text)
            print("wrote", path.relative_to(ROOT))
