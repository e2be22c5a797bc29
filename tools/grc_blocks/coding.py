# SPDX-License-Identifier: GPL-3.0-or-later
"""The codec, the encoder and the iterative despreader."""

from gnuradio.ud_cdma import coding

from .form import (
    CODE,
    CPP_HELPERS,
    CPP_LIBRARY,
    MODULATION,
    Field,
    block,
    described,
    number,
    optional,
    stream,
)
from .spreading import CHANNEL, INPUTS

_CODEC = Field("codec", "Codec", "the ID of a UD Codec block.", "raw", "codec", hide="none").but(
    checks=[
        "isinstance(codec, ud_cdma.coding.Codec)  # Codec must be the ID of a UD Codec block",
        "ud_cdma.coding.framing.places(code, codec, modulation).size  # the frame is too long",
    ],
    cpp="${cpp.code(codec)}",
)
_FEC = Field(
    "fec",
    "FEC",
    "pick one, or type another nr rate or the full path of an .alist or .qc file. conv is the"
    " convolutional code of constraint length 7, ldpc those of IEEE 802.16e, nr those of 5G, and"
    " ira one that is made for long frames in the loop. +crc after any of them gives 32 bits to a"
    " CRC, and +crc11, +crc16 or +crc24 fewer.",
    "string",
    "conv",
    {name: name for name in coding.NAMES},
    "none",
)
_DETECTOR = optional(
    "detector",
    "Default",
    "Detector",
    "by default ep-plus, which is linear until that stalls; for a codebook, mpa.",
    options={"None": "Default", **{repr(name): label for name, label in coding.DETECTORS.items()}},
    checks=["ud_cdma.coding.loop.check_detector(code, detector)"],
    cpp="${cpp.literal(detector() or '')}",
)
_STAGGER = number("stagger", "1", checks=["ud_cdma.coding.framing.check_stagger(code, stagger)"])

BLOCKS = [
    described(
        "codec",
        "UD Codec",
        """Each user's error-correcting code. Give this block the ID "codec", and the Multiuser
        Encoder and the Iterative Despreader find it. Give codec.rate to the channel as its Code
        Rate, and codec.info_bits to the BER Sink as its Frame Bits.""",
        [
            _FEC,
            optional("frame_bits", "Default", hide="none"),
            Field("value", "", "", "string", "", hide="all"),  # for C++, as in UD Code
        ],
        flags=["show_id"],
        value="${ ud_cdma.coding.named(fec, frame_bits) }",
        templates={
            "imports": "from gnuradio import ud_cdma",
            "var_make": "self.${id} = ${id} = ud_cdma.coding.named(${fec}, ${frame_bits or None})",
        },
        cpp_templates={
            "includes": ["#include <gnuradio/ud_cdma/codec.h>"],
            "var_make": CPP_HELPERS
            + "${id} = ${cpp.literal(fec())};\n    const ud_cdma::codec::sptr "
            "${id}_value = ${cpp.literal(cpp.coding.named(fec(), frame_bits()))};",
            **CPP_LIBRARY,
        },
    ),
    block(
        "multiuser_encoder",
        "Multiuser Encoder",
        """Takes information, one bit from each of the K users in turn. Once it has a frame, it
        encodes and interleaves each user's word, and puts out the bits for the Spreader.""",
        [CODE, _CODEC, MODULATION, _STAGGER],
        inputs=[stream("info", "byte")],
        outputs=[stream("bits", "byte")],
        header="coding_blocks",
        cpp="code codec modulation stagger",
    ),
    block(
        "iterative_despreader",
        "Iterative Despreader",
        """Takes whole frames of chips, and passes soft values between a detector and the users'
        decoders until they settle. Puts out the information as the Multiuser Encoder took it. The
        first bit of a word that did not check gets the tag "unchecked". The stream must start with
        a frame.""",
        [
            CODE,
            _CODEC,
            number("noise_var", "1.0", hide="none", cpp="${cpp.number(@)}", live=True),
            number("rounds", str(coding.DEFAULT_ROUNDS), hide="none", live=True),
            _DETECTOR,
            _STAGGER,
            *CHANNEL,
        ],
        inputs=INPUTS,
        outputs=[stream("info", "byte")],
        header="coding_blocks",
        cpp="code codec noise_var rounds detector gains gains_port chip_type"
        " {modulation antennas gain_per_chip} stagger",
    ),
]
