# SPDX-License-Identifier: GPL-3.0-or-later
"""The channels and the precoder."""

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
_POWER_CONTROL = optional("power_control_db", "Off")
_TIMING = [
    number("block_symbols", "1").but("Give the BER Sink the same number as Symbols per Trial."),
    number("doppler", "0", cpp="double(${@})"),
]
GAIN_PER_CHIP = switch(
    "gain_per_chip", "Gain per Chip", "each chip has its own K gains, as on subcarriers."
)
_ENERGY = [MODULATION, number("rate", "1", cpp="double(${cpp.number(@)})")]
_USERS = stream("users", OWN_CHIPS, vlen="code.chips")
_TAPS = stream("taps", "complex", vlen="paths")
_GAINS = stream("gains", "complex", optional=True)


def _listed(field: Field, count: str) -> Field:
    check = f"@ is None or ({count} and all({in_range(field.id, 'db')} for db in @))"
    return field.but(checks=[check], cpp="${cpp.literal(@())}")


_FADING = [
    switch(
        "common_gain",
        "Users Fade",
        "together means that one gain is common to all.",
        options={"False": "Independently", "True": "Together"},
    ),
    *_TIMING,
    _POWER_CONTROL,
    number("rician_k", "0", cpp="double(${@})"),
    _listed(optional("powers_db", "All 0"), "len(@) == code.users"),
    number("estimate_error", "0", cpp="double(${@})"),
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
        category="Channels",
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
            *(each.but(live=True, setter="set_fading") for each in _FADING),
            *(each.but(setter="set_fading") for each in (number("antennas", "1"), GAIN_PER_CHIP)),
            *_ENERGY,
            _SEED,
        ],
        category="Channels",
        inputs=[_USERS],
        outputs=[stream("chips", "complex"), _GAINS],
        cpp="code ebn0_db seed {common_gain block_symbols doppler power_control_db rician_k "
        "powers_db estimate_error antennas gain_per_chip} modulation rate",
    ),
    block(
        "channel_taps",
        "Channel Taps",
        """Puts out a vector of Rayleigh taps, of total mean power 1, for each user and symbol.
        Wire it to both the Precoder and the Multipath Channel.""",
        [
            CODE,
            _listed(
                number("tap_powers_db", "[0, 0, 0]", dtype="real_vector", hide="none"),
                in_range("paths", "len(@)"),
            ).but("Their number is the Paths of the other two blocks."),
            *_TIMING,
            _SEED,
        ],
        category="Channels",
        outputs=[stream("taps", "complex", vlen="len(tap_powers_db)")],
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
            _POWER_CONTROL,
            optional("peak_limit_db", "Off"),
            MODULATION,
            optional(
                "spread_phases",
                "Where needed",
                "Spread Phases",
                "aims each user at a phase of its own, which ends the error floor of long codes. "
                "Where needed is with over 20 users more than chips, without power control.",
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
        noise. It puts out L complex chips per symbol.""",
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
            ),
            _SEED,
            *_ENERGY,
        ],
        category="Channels",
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
