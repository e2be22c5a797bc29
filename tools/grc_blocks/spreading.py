# SPDX-License-Identifier: GPL-3.0-or-later
"""The spreader and the despreaders."""

from collections.abc import Sequence

from gnuradio.ud_cdma.detectors import DETECTORS, SOFT_DETECTORS

from .channels import GAIN_PER_CHIP
from .form import (
    CHIPS,
    CODE,
    MODULATION,
    USER_IDS,
    Field,
    Yaml,
    block,
    chip_type,
    choice,
    constant,
    number,
    optional,
    stream,
    switch,
)

_CHIP_TYPE = chip_type(
    "float after the AWGN Channel, unless that is set to complex; complex after a fading channel."
)
_GAINS_PORT = switch(
    "gains_port",
    "Gains Input",
    "adds an input for K complex gains per symbol and antenna, from a channel or the Precoder.",
    hide="part",
)
_GAINS = optional(
    "gains",
    "All 1",
    "Gains",
    "without that input, one constant gain or a list with one for each user (and antenna).",
    hide="${ 'all' if gains_port else 'part' if gains is None else 'none' }",
    checks=[
        "gains_port or gains is None or numpy.size(gains) in "
        "(1, antennas * code.chips**gain_per_chip * code.users)"
        "  # one gain, or one for each user",
        "gains_port or gains is None or (numpy.isfinite(gains).all() and numpy.any(gains))",
        f"gains_port or {CHIPS} == 'complex' or not numpy.iscomplex(gains).any()"
        "  # complex gains need complex chips",
    ],
    python="${None if gains_port() else gains or None}",
    cpp="${'{}' if gains_port() else cpp.gains(gains)}",
    live=True,
)
_TAGGED = 'A tag "noise_var" on the chips takes its place.'
_NOISE_VAR = optional("noise_var", "Not known", live=True).but(
    "It speeds up the search with unequal gains, and the MMSE detectors and PDA need it. " + _TAGGED
)
_MAX_TRIES = optional("max_tries", "Default")
_THREADS = number("threads", "1")
CHANNEL = [MODULATION, _CHIP_TYPE, _GAINS_PORT, _GAINS, number("antennas", "1"), GAIN_PER_CHIP]
_OPTIONS = "{modulation antennas gain_per_chip priors_port threads}"
INPUTS = [stream("chips", CHIPS), stream("gains", "complex", hide="not gains_port")]


_FDA_CHECK = (
    "detector != 'fda' or ud_cdma.Detector(code, 'fda')"
    "  # fda needs a standard or grown code: use fda-plus"
)


def _lattice_checks(unless: str) -> list[str]:
    return [
        f"{unless}code.family  # this detector needs a standard code, or another family's",
        f"{unless}ud_cdma.model.modulation(modulation).axis_bits == 1"
        "  # this detector takes BPSK and QPSK only",
        f"{unless}gains_port or numpy.unique(gains).size == 1"
        "  # this detector needs one gain common to all users",
    ]


def _despreader(
    name: str, label: str, about: str, fields: Sequence[Field], fixed: Sequence[Field] = ()
) -> Yaml:
    return block(
        name,
        label,
        f"""{about} Takes L chips, and puts out the bits of the K users, user 0 first. The
        first bit of a symbol that it could not settle gets the tag "unresolved", which the BER
        Sink counts.""",
        [*fields, _THREADS],
        inputs=INPUTS,
        outputs=[stream("bits", "byte")],
        function="despreader",
        cpp=f"code detector gains gains_port noise_var max_tries chip_type {_OPTIONS}",
        fixed=[*fixed, constant("priors_port", "", "false")],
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
        _FDA_CHECK,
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
    checks=[*_lattice_checks("detector == 'fda-plus' or "), _FDA_CHECK],
)
_METHOD = choice(
    "method",
    "Method",
    "Exact sums over all codewords, for standard codes of up to 16 chips and any code of up to 20 "
    "users. Fast is the max-log approximation, for every size, and may clip LLRs beyond 12. "
    "MMSE-PIC is a linear filter that cancels what the priors expect.",
    {name: entry.label for name, entry in SOFT_DETECTORS.items()},
    hide="none",
    checks=[
        "ud_cdma.SoftDetector(code, 1, method=method, modulation=modulation)"
        "  # too large for Exact: use Fast"
    ],
)


def _soft_despreader(name: str, label: str, use: str, about: str, priors: bool) -> Yaml:
    noise_var = number("noise_var", "1.0", hide="none", cpp="${cpp.number(@)}", live=True)
    noise_var = noise_var.but(_TAGGED)
    return block(
        name,
        label,
        f"""{use} Takes L chips, and puts out a log-likelihood ratio for each bit of the K users,
        positive for bit 1 as gr-fec expects. {about}""",
        [CODE, noise_var, _METHOD, *CHANNEL, _THREADS],
        inputs=[INPUTS[0], *[stream("priors", "float")] * priors, INPUTS[1]],
        outputs=[stream("llrs", "float")],
        function="soft_despreader",
        header="despreader",
        cpp=f"code noise_var gains gains_port chip_type method {_OPTIONS}",
        fixed=[constant("priors_port", "True" * priors, str(priors).lower())],
    )


BLOCKS = [
    block(
        "spreader",
        "Spreader",
        """Takes the bits of each of K users, user 0 first, and puts out L chips. Each input byte
        is one bit, 0 or 1: unpack packed bytes first. Tags move to the first chip of their
        symbol.""",
        [
            CODE,
            USER_IDS,
            switch(
                "combine",
                "Output",
                "the sum goes to the AWGN Channel. Each user apart gives K vectors of L chips per "
                "symbol, for the Rayleigh Channel, Precoder and Multipath Channel.",
                True,
                options={"False": "Each user apart", "True": "Sum of the users"},
            ),
            MODULATION,
            chip_type("complex gives real chips an imaginary part of zero."),
        ],
        inputs=[stream("bits", "byte")],
        outputs=[stream("chips", CHIPS, vlen="1 if combine else code.chips")],
        cpp="code user_ids combine chip_type modulation",
    ),
    _despreader(
        "despreader",
        "Despreader",
        """Any of the module's detectors, chosen from a list: those of the other despreaders, and
        baselines such as MMSE to compare them with.""",
        [CODE, _ANY_DETECTOR, *CHANNEL, _NOISE_VAR, _MAX_TRIES],
    ),
    _despreader(
        "fda_despreader",
        "FDA Despreader",
        """The despreader to start with: as it comes, it takes any code and is close to ML. The fast
        decoding algorithm quantises the chips, tests for a codeword, and retries.""",
        [CODE, _FDA_VERSION, *CHANNEL, _NOISE_VAR, _MAX_TRIES],
    ),
    _despreader(
        "ml_despreader",
        "ML Despreader",
        """The benchmark for other detectors: maximum likelihood, the nearest of all codewords. It
        is exact for standard codes of up to 16 chips, and otherwise searches within a budget.""",
        [CODE, *CHANNEL, _NOISE_VAR, _MAX_TRIES],
        fixed=[constant("detector", "'ml'", '"ml"')],
    ),
    _despreader(
        "nda_despreader",
        "NDA Despreader",
        """For a channel without noise: the paper's noiseless decoding algorithm, which inverts the
        code and corrects nothing. It needs one gain common to all users.""",
        [CODE.but(checks=[*CODE.checks, *_lattice_checks("")]), *CHANNEL],
        fixed=[
            constant("detector", "'nda'", '"nda"'),
            constant("noise_var", "None", "0"),
            constant("max_tries", "None", "0"),
        ],
    ),
    _soft_despreader(
        "soft_despreader",
        "Soft Despreader",
        "For use ahead of error-correcting decoders.",
        """Deinterleave the output, and give each user its own decoder. Multiply by 0.25 before
        gr-fec's convolutional decoder, which clips its input.""",
        priors=False,
    ),
    _soft_despreader(
        "priors_despreader",
        "Soft Despreader with Priors",
        "For an iterative receiver of your own; the Iterative Despreader is a finished one.",
        """The priors input has a ratio for each bit too, of what was known before. The output
        includes it: subtract it to get the extrinsic ratio.""",
        priors=True,
    ),
]
