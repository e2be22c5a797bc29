# SPDX-License-Identifier: GPL-3.0-or-later
"""From a block's fields to its description: widgets, checks, code templates and help."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gnuradio.ud_cdma import pyblocks
from gnuradio.ud_cdma.model import MODULATIONS, PARAMETERS

Yaml = dict[str, Any]

CPP_HELPERS = "<%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\\\n"
CPP_LIBRARY = {"packages": ["gnuradio-ud_cdma"], "link": ["gnuradio::gnuradio-ud_cdma"]}

# Companion sorts folders and blocks together by name, so only a number can put one first.
TREE = {
    "1 Start here": "code spreader awgn_channel fda_despreader ber_sink ber_display",
    "2 Other detectors": "despreader ml_despreader nda_despreader activity_detector",
    "3 Fading and multipath": "rayleigh_channel channel_taps precoder multipath_channel"
    " frame pilot_inserter channel_estimator frame_receiver taps_display",
    "4 Coding and soft output": "codec multiuser_encoder iterative_despreader soft_despreader"
    " priors_despreader",
    "5 Over the air": "chip_transmitter chip_receiver burst_transmitter burst_receiver radio_sink"
    " radio_source link_display known_bits known_ber_sink",
}
_FOLDERS = {name: folder for folder, names in TREE.items() for name in names.split()}


@dataclass(frozen=True)
class Field:
    """One parameter of a block. In the texts for templates, `@` stands for its id."""

    id: str
    label: str
    help: str
    dtype: str
    default: str
    options: Mapping[str, str] = field(default_factory=dict)  # each value's label
    hide: str = ""  # by default, the canvas shows it once it differs from `default`
    checks: Sequence[str] = ()  # Companion shows a failed one as it stands, with its comment
    python: str = "${@}"
    cpp: str = "${@}"
    live: bool = False  # the block has set_ID, or this is among the `setter`'s keywords
    setter: str = ""
    python_only: bool = False  # any value but the default gives the Python block

    def but(self, more_help: str = "", **changes: Any) -> Field:
        return replace(self, **{"help": f"{self.help} {more_help}".strip(), **changes})

    def filled(self, template: str) -> str:
        return template.replace("@", self.id)

    def widget(self) -> Yaml:
        quoted = repr(self.default) if self.dtype in ("enum", "string") else self.default
        test = "is" if self.default == "None" else "=="
        hide = self.hide or f"${{ 'part' if {self.id} {test} {quoted} else 'none' }}"
        widget: Yaml = {key: getattr(self, key) for key in ("id", "label", "dtype", "default")}
        if self.options:
            widget |= {"options": [*self.options], "option_labels": [*self.options.values()]}
        return widget | {"hide": hide}


def number(id: str, default: str, **more: Any) -> Field:
    """A parameter of the model."""
    dtype = "int" if PARAMETERS[id].whole else "real"
    made = Field(id, PARAMETERS[id].label, PARAMETERS[id].help, dtype, default)
    return made.but(**{"checks": [in_range(id)], **more})


def optional(id: str, unset: str, label: str = "", help: str = "", **more: Any) -> Field:
    """A value or None, which shows as `unset`. Without a label, it is a parameter of the model."""
    made = Field(id, label, help, "raw", "None", {"None": unset}, cpp="${cpp.literal(@())}")
    if not label:
        whole = " and @ % 1 == 0" if PARAMETERS[id].whole else ""
        made = made.but(label=PARAMETERS[id].label, help=PARAMETERS[id].help)
        made = made.but(checks=[f"@ is None or {in_range(id)}{whole}"], cpp="${cpp.number(@)}")
    return made.but(**{"python": "${@ or None}", **more})


def switch(id: str, label: str, help: str, default: bool = False, **more: Any) -> Field:
    made = Field(id, label, help, "bool", str(default), {"False": "No", "True": "Yes"})
    return made.but(**{"python": "${@ or False}", "cpp": "${cpp.literal(@())}", **more})


def choice(id: str, label: str, help: str, options: Mapping[str, str], **more: Any) -> Field:
    """The first option is the default."""
    made = Field(id, label, help, "enum", next(iter(options)), options)
    return made.but(**{"python": "'${@}'", "cpp": '"${@}"', **more})


def constant(id: str, python: str, cpp: str) -> Field:
    """An argument that the user does not see. Python leaves out an empty one."""
    return Field(id, "", "", "raw", "", python=python, cpp=cpp)


def in_range(id: str, of: str = "@") -> str:
    low, high = PARAMETERS[id].low, PARAMETERS[id].high
    return f"{low} <= {of} " + ("< numpy.inf" if math.isinf(high) else f"<= {high}")


CODE = Field("code", "Code", "the ID of a UD Code block.", "raw", "code", hide="none").but(
    checks=["isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block"],
    cpp="${cpp.code(code)}",
)
GUI_HINT = Field(
    "gui_hint",
    "GUI Hint",
    "its place in the window, as row, column, row span, column span.",
    "gui_hint",
    "",
    hide="part",
)
IMPLEMENTATION = choice(
    "impl",
    "Implementation",
    "C++ is fast. Python does the same, and is there to be read and changed.",
    {"cpp": "C++", "python": "Python"},
)
MODULATION = Field(
    "modulation",
    "Modulation",
    "the same in all blocks. A user has 1, 2, 2 or 4 bits with BPSK, QPSK, 4-PAM or 16-QAM.",
    "string",
    "bpsk",
    {name: name.upper().replace("4P", "4-P").replace("6Q", "6-Q") for name in MODULATIONS},
    checks=[f"modulation in {list(MODULATIONS)}"],
    cpp="${cpp.literal(modulation())}",
)
USER_IDS = optional(
    "user_ids",
    "All",
    "User IDs",
    "a list such as [3] makes this the spreader of those users alone, and it takes only"
    " their bits. Add the outputs of several spreaders to get the whole uplink.",
    checks=["@ is None or code.subset(@)  # list users from 0 to K - 1, each once"],
)
COMPLEX_MODULATIONS = [name for name, each in MODULATIONS.items() if each.axes == 2]
# The type of the chips that the code and the modulation give, and that with `chip_type`. Companion
# evaluates ports before it imports anything.
_COMPLEX = f"'complex' if modulation in {COMPLEX_MODULATIONS} or getattr(code, 'is_complex', False)"
OWN_CHIPS, CHIPS = f"({_COMPLEX} else 'float')", f"({_COMPLEX} else chip_type)"


def python_file(function: str) -> Field:
    """Only to be read. In Implementation's own label, it would make the block twice as wide."""
    file = getattr(pyblocks, function).__module__.removeprefix("gnuradio.").replace(".", "/")
    return choice(
        "python_file",
        "Python File",
        f"the Python implementation is the class {function} in {file}.py."
        + " The detectors that it calls are in ud_cdma/detectors/." * ("despreader" in function),
        {"module": f"{file}.py"},
        hide="${ 'part' if impl == 'python' else 'all' }",
    )


def chip_type(help: str) -> Field:
    options = {"float": "Float", "complex": "Complex"}
    return choice(
        "chip_type",
        "Chip Type",
        f"{help} A complex code or modulation always has complex chips.",
        options,
        hide="part",
    )


def stream(label: str, dtype: str, **more: str | bool) -> Yaml:
    """`dtype`, unless it is one word of Companion's, and the texts in `more` are expressions."""
    plain = dtype in ("byte", "float", "complex")
    port = {"label": label, "domain": "stream", "dtype": dtype if plain else f"${{ {dtype} }}"}
    return port | {key: v if isinstance(v, bool) else f"${{ {v} }}" for key, v in more.items()}


def message(id: str, optional: bool = True) -> Yaml:
    return {"id": id, "domain": "message", "optional": optional}


def described(name: str, label: str, about: str, fields: Sequence[Field], **more: Any) -> Yaml:
    """All of a block's description but its templates, which `more` gives."""
    live = {True: " It may change while running.", False: ""}
    notes = [f"{each.label}: {each.help}{live[each.live]}" for each in fields if each.label]
    others = " other" * any(each.live for each in fields)
    notes.append(f"No{others} parameter can change while the flowgraph runs.")
    return {
        "id": f"ud_cdma_{name}",
        "label": label,
        "category": f"[UD CDMA]/{_FOLDERS[name]}",
        "flags": more.pop("flags", []) + ["python"] + ["cpp"] * ("cpp_templates" in more),
        "parameters": [each.widget() for each in fields],
        "asserts": [f"${{ {each.filled(check)} }}" for each in fields for check in each.checks],
        **more,
        "documentation": "\n\n".join([*map(_one_line, about.split("\n\n")), *notes]),
        "file_format": 1,
    }


def block(
    name: str,
    label: str,
    about: str,
    fields: Sequence[Field],
    *,
    function: str = "",
    header: str = "",
    cpp: str = "",
    fixed: Iterable[Field] = (),
    **more: Any,
) -> Yaml:
    """A block that `ud_cdma.NAME`, or `function`, makes from a keyword for each field.

    Args:
        cpp: the ids in the order of C++'s `make`, with braces around a struct. A block that has it
            comes in C++ and in Python; `header` names its header, if that is not the function's.
        fixed: arguments that the user does not see.
    """
    function, given = function or name, {each.id: each for each in [*fields, *fixed]}
    package = "ud_cdma${'.pyblocks' if impl == 'python' else ''}" if cpp else "ud_cdma"
    arguments = "".join(
        f"    {key}={each.filled(each.python)},\n" for key, each in given.items() if each.python
    )
    live = [each for each in fields if each.live and not each.setter]
    more["templates"] = {
        "imports": "import numpy\nfrom gnuradio import ud_cdma",
        "make": f"{package}.{function}(\n{arguments})",
        "callbacks": _callbacks(fields),
    }
    if cpp:
        in_cpp = {key: each.filled(each.cpp) for key, each in given.items()}
        listed = ",\n    ".join(
            w.replace(w.strip("{}"), in_cpp[w.strip("{}")]) for w in cpp.split()
        )
        structs = re.findall(r"\{(.*)\}", cpp)
        calls = [f"set_{each.id}({in_cpp[each.id]})" for each in live] + [
            f"{setter}({{{', '.join(in_cpp[key] for key in structs[0].split())}}})"
            for setter in {each.setter for each in fields} - {""}
        ]
        guards = "".join(
            f"<% cpp.require_default({each.id!r}, {each.id}, {each.default!r}) %>\\\n"
            for each in fields
            if each.python_only
        )
        more["cpp_templates"] = {
            "includes": [f"#include <gnuradio/ud_cdma/{header or function}.h>"],
            "declarations": f"ud_cdma::{function}::sptr ${{id}};",
            "make": f"{CPP_HELPERS}{guards}"
            f"this->${{id}} = ud_cdma::{function}::make(\n    {listed});",
            "callbacks": [CPP_HELPERS + call for call in calls],
            **CPP_LIBRARY,
        }
        fields = [*fields, IMPLEMENTATION, python_file(function)]
    return described(name, label, about, fields, **more)


def _callbacks(fields: Sequence[Field]) -> list[str]:
    """A slider on a parameter that cannot change gets a warning, where it would do nothing."""
    calls, setters = [], {each.setter for each in fields} - {""}
    for each in fields:
        if each.live and not each.setter:
            calls.append(each.filled(f"set_@({each.python})"))
        elif not each.live and each.dtype != "enum":
            warning = f"ud_cdma.blocks.companion.fixed(self.${{id}}, {each.label!r}, {each.python})"
            calls.append(each.filled(warning))
    for setter in sorted(setters):
        keywords = (each.filled(f"'@': {each.python}") for each in fields if each.setter == setter)
        # Companion would put `self.` before a keyword that is also a variable's name.
        calls.append(f"{setter}(**{{{', '.join(keywords)}}})")
    return calls


def _one_line(paragraph: str) -> str:
    return " ".join(paragraph.split())
