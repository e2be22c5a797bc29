# SPDX-License-Identifier: GPL-3.0-or-later
"""The UD Code variable."""

from gnuradio.ud_cdma.codes import FAMILIES
from gnuradio.ud_cdma.codes.families.construction import STANDARD_CHIPS

from .form import CPP_HELPERS, CPP_LIBRARY, Field, choice, described, optional


def _only(source: str) -> str:
    return f"${{ 'none' if source == '{source}' else 'all' }}"


_FIELDS = [
    choice(
        "source",
        "Source",
        "a standard code, a named one of any family, a matrix typed here, or a file.",
        {"standard": "Standard", "named": "Named", "matrix": "Matrix", "file": "File"},
        hide="part",
    ),
    Field(
        "chips",
        "Chips",
        "the standard codes are 4x5, 8x13, 16x33, 32x81, 64x193, 128x449 and 256x1025.",
        "int",
        "16",
        {str(chips): str(chips) for chips in STANDARD_CHIPS},
        _only("standard"),
        [f"source != 'standard' or chips in {STANDARD_CHIPS}"],
    ),
    optional(
        "users",
        "All",
        "Users",
        "keeps only the first so many users of a standard code.",
        hide=_only("standard"),
    ),
    Field(
        "matrix",
        "Matrix",
        "a row for each chip and a column for each user, real or complex.",
        "raw",
        "[[1, 1], [1, -1]]",
        hide=_only("matrix"),
    ),
    Field(
        "path",
        "File",
        "a matrix saved as text, CSV, .npy or .mat; or an SCMA codebook as .cb, .npy or .mat. "
        "Give the full path.",
        "file_open",
        "",
        hide=_only("file"),
        checks=["source != 'file' or path  # choose a file"],
    ),
    optional(
        "user_ids",
        "All",
        "Subset",
        "a list such as [0, 2, 5] keeps only those users, and numbers them again from 0.",
    ),
    Field("value", "", "", "string", "", hide="all"),  # C++ generation takes the type from this
    Field(
        "code_name",
        "Name",
        "FAMILY-LxK, such as plus-16x33, which needs less power than the standard 16x33. "
        f"The families are {', '.join(FAMILIES)}. The command ud-cdma code --list compares them.",
        "string",
        "plus-16x33",
        hide=_only("named"),
    ),
]

# What Companion evaluates. If it fails, the block turns red and shows the reason.
_VALUE = (
    "${ (lambda code, ids: code if ids is None else code.subset(ids))("
    "ud_cdma.Code.standard(chips, users) if source == 'standard' "
    "else ud_cdma.Code.named(code_name) if source == 'named' "
    "else ud_cdma.Code(matrix) if source == 'matrix' else ud_cdma.codes.load_any(path), user_ids) }"
)

_PYTHON = r"""self.${id} = ${id} = \
% if source == 'standard':
ud_cdma.Code.standard(${chips}, ${users or None})\
% elif source == 'named':
ud_cdma.Code.named(${code_name})\
% elif source == 'matrix':
ud_cdma.Code(${matrix})\
% else:
ud_cdma.codes.load_any(${path})\
% endif
${'' if str(user_ids) in ('', 'None') else f'.subset({user_ids})'}"""

_CPP = r"""<%
    from gnuradio.ud_cdma.codes import Code, load_any
    whole = (Code.standard(chips(), users()) if source == 'standard'
             else Code.named(code_name()) if source == 'named'
             else Code(matrix()) if source == 'matrix' else load_any(path()))
    made = whole if user_ids() is None else whole.subset(user_ids())
%>\
${id} = ${cpp.literal(made.name)};
    const ud_cdma::code ${id}_value = ${cpp.literal(made)};"""

BLOCKS = [
    described(
        "code",
        "UD Code",
        """The spreading code: L chips shared by K users. Give this block the ID "code", and the
        other UD CDMA blocks find it. Elsewhere, code.chips and code.users are L and K.""",
        _FIELDS,
        flags=["show_id"],
        value=_VALUE,
        templates={"imports": "from gnuradio import ud_cdma", "var_make": _PYTHON},
        cpp_templates={
            "includes": ["#include <gnuradio/ud_cdma/code.h>"],
            "var_make": CPP_HELPERS + _CPP,
            **CPP_LIBRARY,
        },
    )
]
