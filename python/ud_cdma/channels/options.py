# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel's options: which go together, their defaults, and how a heading puts them."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from .. import checks
from .fading import FADING_OPTIONS, FadingOptions
from .frames import check_prefix
from .taps import DELAY_SPREAD, EQUAL_TAPS_DB, DelayLine, profile_name

PRECODING = ("power_control_db", "peak_limit_db", "spread_phases")
_PATHS = ("tap_powers_db", "profile", "delay_spread")
_USERS = ("powers_db", "near_far_db")
_OFFSETS = ("max_delay", "carrier_offset")
_OF_FRAMES = (*_OFFSETS, "subcarriers")  # only `Channel.apply` has these
_OPTIONS = {  # in the order of a heading
    "awgn": (*_USERS, *_OF_FRAMES),
    "rayleigh": ("block_symbols", *FADING_OPTIONS, "near_far_db", *_OF_FRAMES),
    "multipath": (
        *("block_symbols", *_PATHS, "precoded", "doppler", *PRECODING),
        *("antennas", *_USERS, *_OF_FRAMES),
    ),
}
_OPEN: Any = None  # a default that depends on the other options
_OPTIONS_OF_OWN = ("subcarriers",)
FRAME, AUTO = "frame", "auto"
CHANNELS = tuple(_OPTIONS)
_FADING = ("rayleigh", "multipath")
BASIC_OPTIONS = ("block_symbols", "common_gain", "tap_powers_db", "precoded")  # always stated


@dataclass(frozen=True, repr=False)
class ChannelOptions(FadingOptions):
    """Those of `FadingOptions`, `Taps` and `precode`, and these.

    Args:
        name: by default "multipath" with a profile or subcarriers, and else "awgn". In a sweep it
            may name a channel of your own: "module:name", or a .npy file.
        block_symbols: may also be "frame", for one fade to each frame, or "auto": that without
            Doppler, and 1 with it. By default "auto" with a profile or subcarriers, and else 1.
        precoded: whether each user undoes its own multipath. By default it does, but not with a
            profile, or with an option that the precoder cannot serve.
        near_far_db: the users' powers rise evenly in dB, from 0 for the first to this for the last.
        subcarriers: a frame's chips go in turn on this many subcarriers of OFDM symbols.
    """

    name: str = _OPEN
    _: KW_ONLY
    block_symbols: int | str = _OPEN  # type: ignore[assignment]
    near_far_db: float = 0.0
    tap_powers_db: tuple[float, ...] = EQUAL_TAPS_DB
    profile: str | None = None
    delay_spread: float = DELAY_SPREAD
    max_delay: float = 0.0
    carrier_offset: float = 0.0
    subcarriers: int | None = None
    precoded: bool = _OPEN
    peak_limit_db: float | None = None
    spread_phases: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._fill_defaults()
        for option, default in CHANNEL_OPTIONS.items():
            if (value := getattr(self, option)) != default and (problem := self._problem(option)):
                raise ValueError(f"{checks.describe(option, value)}: {problem}")
        check_prefix(self.line.paths, self.subcarriers or self.line.paths)

    def _checked(self, name: str, value: Any) -> Any:
        if name == "name":
            if value in CHANNELS or is_own_name(value):
                return value
            raise ValueError(
                f"{checks.describe('channel', value)}: must be one of {', '.join(CHANNELS)}, or "
                "for your own module:name or a .npy file"
            )
        if name == "profile":
            return profile_name(value)
        if name != "block_symbols" or not isinstance(value, str):
            return super()._checked(name, value)
        if (word := value.strip().lower()) not in (FRAME, AUTO):
            raise ValueError(f"{checks.describe(name, value)}: must be a whole number, or {FRAME}")
        return word

    def _fill_defaults(self) -> None:
        values = vars(self)
        is_wideband = bool(self.profile or self.subcarriers)
        if self.name is None:
            values["name"] = "multipath" if is_wideband else "awgn"
        if self.block_symbols is None:
            values["block_symbols"] = AUTO if is_wideband and self.name in _FADING else 1
        if self.precoded is None:
            is_equalised = self.profile or self.antennas > 1 or self.frame_options
            values["precoded"] = not (self.name == "multipath" and is_equalised)

    def _problem(self, option: str) -> str | None:
        """Why an option that is in use does not go with the others."""
        is_multipath = self.name == "multipath"
        if option not in _OPTIONS.get(self.name, _OPTIONS_OF_OWN):
            takers = " or ".join(name for name in CHANNELS if option in _OPTIONS[name])
            return f"applies to the channel {takers}, not to {self.name}"
        if option in PRECODING and not self.precoded:
            return "is the precoder's, and precoded=False"
        if option == "near_far_db" and self.powers_db:
            return "sets the users' powers, as powers_db does; give one"
        if option in ("antennas", *_OF_FRAMES) and is_multipath and self.precoded:
            return "cannot be precoded for: give precoded=False (--no-precoding)"
        if option in ("gain_per_chip", "estimate_error") and self.frame_options:
            return f"is for flat gains, and {self.frame_options[0]} makes taps"
        return None

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self.options.items())
        return f"Channel({self.name!r}{options})"

    @property
    def options(self) -> dict[str, Any]:
        """The basic options of this kind of channel, and the others that are in use."""
        stated = {*BASIC_OPTIONS}
        if self.profile:
            stated ^= {"tap_powers_db", "delay_spread"}
        return {
            name: getattr(self, name)
            for name in _OPTIONS.get(self.name, _OPTIONS_OF_OWN)
            if name in stated or getattr(self, name) != CHANNEL_OPTIONS[name]
        }

    @property
    def is_own(self) -> bool:
        return self.name not in CHANNELS

    @property
    def has_only_taps(self) -> bool:
        """Whether no gains can stand for it, so that its receiver must equalise."""
        is_array = self.name == "multipath" and self.antennas > 1
        return is_array or self.is_own or bool(self.frame_options)

    @property
    def frame_options(self) -> list[str]:
        """Those in use that act on whole frames of chips, not on symbols."""
        return [name for name in _OF_FRAMES if getattr(self, name)]

    @property
    def line(self) -> DelayLine:
        """A flat channel has one path."""
        paths = {name: getattr(self, name) for name in _PATHS}
        offsets = {name: getattr(self, name) for name in _OFFSETS}
        return DelayLine(
            **(paths if self.name == "multipath" else {"tap_powers_db": [0]}), **offsets
        )

    def fade_symbols(self, frame_symbols: int = 1) -> int:
        """How long the gains hold still. A fade that is longer than a frame lasts whole frames."""
        if isinstance(self.block_symbols, str):
            return 1 if self.block_symbols == AUTO and self.doppler else frame_symbols
        return min(self.block_symbols, frame_symbols) * -(-self.block_symbols // frame_symbols)

    def phrases(self, frame_symbols: int = 1) -> dict[str, str]:
        """All of it in words, for a heading: a phrase for "channel", and for each option in use."""
        fade = self.fade_symbols(frame_symbols)
        length = f"{fade:,} symbol{'s' * (fade > 1)}"
        if frame_symbols > 1 and fade >= frame_symbols:
            length = f"{fade // frame_symbols:,} frame{'s' * (fade > frame_symbols)}"
        kinds = {
            "awgn": "AWGN",
            "rayleigh": f"{self.distribution} fading",
            "multipath": "multipath",
        }
        words = {
            "block_symbols": f"gains held for {length}",
            "common_gain": "one gain for all users" if self.common_gain else "a gain for each user",
            "gain_per_chip": "each chip fading independently",
            "tap_powers_db": f"taps at {_listed(self.tap_powers_db)} dB",
            "profile": str(self.profile).upper(),
            "precoded": "precoded" if self.precoded else "not precoded",
            "powers_db": f"users at {_listed(self.powers_db or ())} dB",
        }
        return {"channel": kinds.get(self.name, f"channel {self.name}")} | {
            name: words.get(name) or checks.describe(name, value)
            for name, value in self.options.items()
        }


CHANNEL_OPTIONS: dict[str, Any] = {
    each.name: each.default for each in fields(ChannelOptions) if each.kw_only
} | {"block_symbols": 1, "precoded": True}
"""With their usual defaults."""


def is_own_name(name: object) -> bool:
    """Whether this is how a sweep names a part of one's own."""
    return isinstance(name, str) and (
        ":" in name or name.startswith("own ") or name.endswith(".npy")
    )


def _listed(values: Any) -> str:
    return " ".join(f"{value:g}" for value in values)
