"""The spreader and the despreaders."""

from collections.abc import Sequence
from typing import Any

from gnuradio.ud_cdma.detectors import DETECTORS, SOFT_DETECTORS

from .form import CODE, Field, Yaml, block, chip_type, choice, number, optional, stream, switch

_CHIP_TYPE = chip_type(
    "float after the AWGN Channel, unless that is set to complex; complex after a fading channel."
)
_GAINS_PORT = switch(
    "gains_port",
    "Gains Input",
    "adds an input for K complex gains per symbol, from a fading channel or the Precoder.",
    hide="part",
)
_GAINS = optional(
    "gains",
    "All 1",
    "Gains",
    "without that input, one constant gain or a list with one for each user.",
    hide="${ 'all' if gains_port else 'part' if gains is None else 'none' }",
    checks=[
        "gains_port or gains is None or numpy.shape(gains) in ((), (code.users,))"
        "  # one gain, or one for each user",
        "gains_port or gains is None or (numpy.isfinite(gains).all() and numpy.any(gains))",
        "gains_port or chip_type == 'complex' or not numpy.iscomplex(gains).any()"
        "  # complex gains need complex chips",
    ],
    python="${None if gains_port() else gains or None}",
    cpp="${'{}' if gains_port() else cpp.gains(gains)}",
    live=True,
)
_NOISE_VAR = optional("noise_var", "Not known", live=True).but(
    "It speeds up the search with unequal gains, and the MMSE detectors and PDA need it."
)
_MAX_TRIES = optional("max_tries", "Default")
_CHANNEL = [_CHIP_TYPE, _GAINS_PORT, _GAINS]
_INPUTS = [stream("chips", "chip_type"), stream("gains", "complex", hide="not gains_port")]


def _lattice_checks(unless: str) -> list[str]:
    return [
        f"{unless}code.family  # this detector needs a standard code, or one grown in the same way",
        f"{unless}gains_port or numpy.unique(gains).size == 1"
        "  # this detector needs one gain common to all users",
    ]


def _constant(id: str, python: str, cpp: str) -> Field:
    return Field(id, "", "", "raw", "", python=python, cpp=cpp)


def _despreader(name: str, label: str, about: str, fields: Sequence[Field], **more: Any) -> Yaml:
    return block(
        name,
        label,
        f"""{about} Takes L chips, and puts out one bit for each of the K users, user 0 first. The
        first bit of a symbol that it could not settle gets the tag "unresolved", which the BER
        Sink counts.""",
        fields,
        category="Despreaders",
        inputs=_INPUTS,
        outputs=[stream("bits", "byte")],
        function="despreader",
        cpp="code detector gains gains_port noise_var max_tries chip_type",
        **more,
    )


_ANY_DETECTOR = Field(
    "detector",
    "Detector",
    'pick one, or type any name in ud_cdma.DETECTORS. "fda" is the paper\'s algorithm as published;'
    ' "fda-plus" is this module\'s, and comes close to ML. One with no C++ version runs in Python.',
    "string",
    "fda-plus",
    {name: entry.label for name, entry in DETECTORS.items()},
    "none",
    [
        "detector in ud_cdma.DETECTORS",
        "noise_var is not None or not ud_cdma.DETECTORS[detector].needs_noise_var"
        "  # this detector needs Noise Variance",
        *_lattice_checks("not ud_cdma.DETECTORS[detector].needs_lattice or "),
    ],
    cpp="${cpp.detector(detector())}",
)
_FDA_VERSION = choice(
    "detector",
    "Version",
    "Improved is this module's own. It comes close to ML, and takes unequal gains and any code. As "
    "published is the paper's algorithm. It needs several dB more, and one gain common to all "
    "users: under power control, leave the gains at 1 and Gains Input off.",
    {"fda-plus": "Improved (fda-plus)", "fda": "As published (fda)"},
    hide="none",
    checks=_lattice_checks("detector == 'fda-plus' or "),
)
_METHOD = choice(
    "method",
    "Method",
    "Exact sums over all codewords, for standard codes of up to 16 chips and any code of up to 20 "
    "users. Fast is the max-log approximation, for every size.",
    {name: entry.label for name, entry in SOFT_DETECTORS.items()},
    hide="none",
    checks=["ud_cdma.detectors.takes(method, code)  # too large for Exact: use Fast"],
)

BLOCKS = [
    block(
        "spreader",
        "Spreader",
        """Takes one bit from each of K users, user 0 first, and puts out L chips. Each input byte
        is one bit, 0 or 1: unpack packed bytes first. Tags move to the first chip of their
        symbol.""",
        [
            CODE,
            optional(
                "user_ids",
                "All",
                "User IDs",
                "a list such as [3] makes this the spreader of those users alone, and it takes only"
                " their bits. Add the outputs of several spreaders to get the whole uplink.",
                checks=["@ is None or code.subset(@)  # list users from 0 to K - 1, each once"],
            ),
            switch(
                "combine",
                "Output",
                "the sum goes to the AWGN Channel. Each user apart gives K vectors of L chips per "
                "symbol, for the Rayleigh Channel, Precoder and Multipath Channel.",
                True,
                options={"False": "Each user apart", "True": "Sum of the users"},
            ),
            chip_type("complex chips have an imaginary part of zero."),
        ],
        inputs=[stream("bits", "byte")],
        outputs=[stream("chips", "chip_type", vlen="1 if combine else code.chips")],
        cpp="code user_ids combine chip_type",
    ),
    _despreader(
        "despreader",
        "Despreader",
        "Any of the module's detectors.",
        [CODE, _ANY_DETECTOR, *_CHANNEL, _NOISE_VAR, _MAX_TRIES],
    ),
    _despreader(
        "fda_despreader",
        "FDA Despreader",
        "The fast decoding algorithm: quantise the chips, test for a codeword, and retry.",
        [CODE, _FDA_VERSION, *_CHANNEL, _NOISE_VAR, _MAX_TRIES],
    ),
    _despreader(
        "ml_despreader",
        "ML Despreader",
        """Maximum likelihood: the nearest of all codewords. It is exact for standard codes of up
        to 16 chips, and otherwise searches within a budget.""",
        [CODE, *_CHANNEL, _NOISE_VAR, _MAX_TRIES],
        fixed=[_constant("detector", "'ml'", '"ml"')],
    ),
    _despreader(
        "nda_despreader",
        "NDA Despreader",
        """The noiseless detection algorithm: exact without noise, and not meant for a noisy
        channel. Unequal gains on its input end the flowgraph with an error.""",
        [CODE.but(checks=[*CODE.checks, *_lattice_checks("")]), *_CHANNEL],
        fixed=[
            _constant("detector", "'nda'", '"nda"'),
            _constant("noise_var", "None", "0"),
            _constant("max_tries", "None", "0"),
        ],
    ),
    block(
        "soft_despreader",
        "Soft Despreader",
        """Takes L chips, and puts out a log-likelihood ratio for each of the K users, positive for
        bit 1 as gr-fec expects. Deinterleave the output, and give each user its own decoder.
        Multiply by 0.25 before gr-fec's convolutional decoder, which clips its input.""",
        [
            CODE,
            number("noise_var", "1.0", hide="none", cpp="${cpp.number(@)}", live=True),
            _METHOD,
            *_CHANNEL,
        ],
        category="Despreaders",
        inputs=_INPUTS,
        outputs=[stream("llrs", "float")],
        header="despreader",
        cpp="code noise_var gains gains_port chip_type method",
    ),
]
