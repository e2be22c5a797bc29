# SPDX-License-Identifier: GPL-3.0-or-later
"""The channels and the precoder."""

from gnuradio.ud_cdma.channels import PROFILES
from gnuradio.ud_cdma.channels.fading import FADING_OPTIONS, FadingOptions
from gnuradio.ud_cdma.model import PARAMETERS, SWITCHES

from .form import (
    CHIPS,
    CODE,
    MODULATION,
    OWN_CHIPS,
    Field,
    block,
    chip_type,
    in_range,
    number,
    optional,
    stream,
    switch,
)

_EBN0 = number("ebn0_db", "20", hide="none", live=True)
_SEED = optional("seed", "New on each run")
_PATHS = number("paths", "3", hide="none")
_ENERGY = [MODULATION, number("rate", "1", cpp="double(${cpp.number(@)})")]
_USERS = stream("users", OWN_CHIPS, vlen="code.chips")
_TAPS = stream("taps", "complex", vlen="paths")
_GAINS = stream("gains", "complex", optional=True)


def _listed(field: Field, count: str) -> Field:
    check = f"@ is None or ({count} and all({in_range(field.id, 'db')} for db in @))"
    return field.but(checks=[check], cpp="${cpp.literal(@())}")


def _fading_field(id: str) -> Field:
    """The field for one of `FadingOptions`, by its default."""
    default = getattr(FadingOptions(), id)
    if id in SWITCHES:
        return switch(id, *SWITCHES[id])
    if id == "powers_db":
        return _listed(optional(id, "All 0"), "len(@) == code.users")
    if default is None:
        return optional(id, "Off")
    return number(id, f"{default:g}", cpp="${@}" if PARAMETERS[id].whole else "double(${@})")


_FADING = {id: _fading_field(id) for id in FADING_OPTIONS}
_FADING["common_gain"] = _FADING["common_gain"].but(
    help="together means that one gain is common to all.",
    options={"False": "Independently", "True": "Together"},
)
_PORT_SHAPES = ("antennas", "gain_per_chip")  # so they cannot change while it runs
GAIN_PER_CHIP = _FADING["gain_per_chip"]

_LINE = (
    "tap_powers_db=tap_powers_db, profile=profile, delay_spread=delay_spread, max_delay=max_delay"
)
_LEAST_PATHS = (
    "it must be 3 more than Max Delay plus the last path's delay, rounded up. That path is "
    + ", ".join(
        f"{max(paths)[0]:g} Delay Spreads late in {name}" for name, paths in PROFILES.items()
    )
)
_DELAY_LINE = [
    optional(
        "profile",
        "Tap Powers",
        "Profile",
        "a delay profile of 3GPP TR 38.901, in place of Tap Powers.",
        options={"None": "Tap Powers", **{repr(name): name.upper() for name in PROFILES}},
    ),
    number("delay_spread", "1"),
    number("max_delay", "0"),
    number("carrier_offset", "0"),
    optional("paths", "As many as Tap Powers").but(
        f"With a Profile or a Max Delay, {_LEAST_PATHS}. Spare taps are 0. Give the other blocks"
        " the same.",
        checks=[
            f"(paths or len(tap_powers_db)) >= ud_cdma.channels.taps.DelayLine({_LINE}).paths"
            f"  # give a Profile or Tap Powers, and enough Paths: {_LEAST_PATHS}"
        ],
    ),
    number("antennas", "1"),
]

BLOCKS = [
    block(
        "awgn_channel",
        "AWGN Channel",
        """Adds white Gaussian noise to the Spreader's chips. The noise has true tails and never
        repeats, so low error rates come out right.""",
        [
            CODE,
            _EBN0.but(default="12"),
            _SEED,
            chip_type("complex chips get the same noise variance in each of their two parts."),
            *_ENERGY,
        ],
        inputs=[stream("in", CHIPS)],
        outputs=[stream("out", CHIPS)],
        cpp="code ebn0_db seed chip_type modulation rate",
    ),
    block(
        "rayleigh_channel",
        "Rayleigh Channel",
        """Fades each user by its own complex gain, adds the users up, and adds noise. Its input
        comes from a Spreader with Output set to "Each user apart". Wire both outputs to a
        despreader with complex chips and a gains input. The gains are K items per symbol
        and antenna. With an Estimate Error, a tag on them raises the despreader's Noise Variance
        to count it.""",
        [
            CODE,
            _EBN0,
            *(
                each.but(live=id not in _PORT_SHAPES, setter="set_fading")
                for id, each in _FADING.items()
            ),
            *_ENERGY,
            _SEED,
        ],
        inputs=[_USERS],
        outputs=[stream("chips", "complex"), _GAINS],
        cpp=f"code ebn0_db seed {{{' '.join(FADING_OPTIONS)}}} modulation rate",
    ),
    block(
        "channel_taps",
        "Channel Taps",
        """Puts out a vector of Rayleigh taps, of total mean power 1, for each user and symbol.
        Wire it to the Multipath Channel, and to any Precoder. Paths between the chips, and users'
        delays, spread over several taps, and put one before the tap of no delay.""",
        [
            CODE,
            _listed(
                number("tap_powers_db", "[0, 0, 0]", dtype="real_vector", hide="none"),
                in_range("paths", "len(@)"),
            ).but("They are a chip apart.", hide="${ 'part' if profile else 'none' }"),
            *(each.but(python_only=True) for each in _DELAY_LINE),
            _FADING["block_symbols"],
            _FADING["doppler"],
            _SEED,
        ],
        outputs=[stream("taps", "complex", vlen="paths or len(tap_powers_db)")],
        header="multipath",
        cpp="code tap_powers_db block_symbols doppler seed",
    ),
    block(
        "precoder",
        "Precoder",
        """Shapes each user's chips for its own multipath taps, at unchanged energy, so that they
        arrive as in flat fading. It takes a Spreader's "Each user apart" output and Channel Taps,
        and puts out L + Paths - 1 chips per user for the Multipath Channel. Wire the gains output
        to the despreader.""",
        [
            CODE,
            _PATHS,
            _FADING["power_control_db"],
            optional("peak_limit_db", "Off"),
            MODULATION,
            optional(
                "spread_phases",
                "Where needed",
                *SWITCHES["spread_phases"],
                options={"None": "Where needed", "True": "Yes", "False": "No"},
            ),
        ],
        inputs=[_USERS, _TAPS],
        outputs=[stream("users", "complex", vlen="code.chips + paths - 1"), _GAINS],
        header="multipath",
        cpp="code paths power_control_db peak_limit_db modulation spread_phases",
    ),
    block(
        "multipath_channel",
        "Multipath Channel",
        """Passes each user's chips through its taps from Channel Taps, adds the users up, and adds
        noise. It puts out L complex chips per symbol and antenna.""",
        [
            CODE,
            _EBN0,
            _PATHS,
            switch(
                "precoded",
                "Precoded",
                "Yes takes the Precoder's output. No takes a Spreader's \"Each user apart\" output;"
                " the gains output then has each user's first tap, and the later taps interfere. "
                "A tag on it raises the despreader's Noise Variance to count them.",
                True,
                hide="none",
                checks=[
                    "not precoded or (antennas == 1 and not subcarriers)"
                    "  # precoding is for one antenna, without subcarriers"
                ],
            ),
            number("antennas", "1", python_only=True),
            optional("subcarriers", "None", python_only=True).but(
                "There are then no echoes, and the gains output has a gain for each chip."
            ),
            _SEED,
            *_ENERGY,
        ],
        inputs=[
            stream(
                "users",
                f"'complex' if precoded else {OWN_CHIPS}",
                vlen="code.chips + paths - 1 if precoded else code.chips",
            ),
            _TAPS,
        ],
        outputs=[stream("chips", "complex"), _GAINS | {"hide": "${ precoded }"}],
        header="multipath",
        cpp="code ebn0_db paths precoded seed modulation rate",
    ),
]
