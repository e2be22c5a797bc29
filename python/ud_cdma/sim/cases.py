# SPDX-License-Identifier: GPL-3.0-or-later
"""A case is one code with one value of every parameter: what a curve is measured in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

from .. import checks, model
from ..channels import Channel
from ..channels.options import CHANNEL_OPTIONS
from ..codes import AnyCode
from ..coding import DEFAULT_ROUNDS
from ..detectors.activity import FRAME_SYMBOLS
from .fec import Fec, OwnFec
from .ranges import MAX_VALUES, parse_values

ESTIMATIONS = ("told", "pilots", "loop", "alone")


@dataclass(frozen=True)
class Case:
    """Each keyword-only field is an option of `Sweep`, and can be varied."""

    label: str  # of the code
    code: AnyCode
    channel: Channel
    varied_names: tuple[str, ...] = ()
    all_users: int | None = None  # of the code before `users` was varied
    _: KW_ONLY
    max_tries: int | None = None
    modulation: str = "bpsk"
    sampling: str = "plain"
    activity: float | None = None
    frame_symbols: int = FRAME_SYMBOLS
    fec: Fec | None = None
    frame_bits: int | None = None
    rounds: int = DEFAULT_ROUNDS
    stagger: int = 1
    pilots: int | None = None
    estimation: str | None = None  # in `ESTIMATIONS`; None is "loop" with pilots, and else "told"
    estimator: str | None = None  # the name of a user's own
    paths: int | None = None  # of the receiver; None for as many as the channel has
    equalise: bool = True
    link: bool = False  # through the Chip Transmitter, a radio's path and the Chip Receiver

    def __post_init__(self) -> None:
        vars(self).update(modulation=self.code.points(self.modulation).name)
        vars(self).update(fec=None if self.fec is None else Fec(self.fec))
        for name, value in self.options.items():
            if name in model.PARAMETERS:
                vars(self)[name] = model.checked(name, value)
        for name in ("equalise", "link"):
            vars(self)[name] = checks.flag(name, getattr(self, name))
        if self.estimation is not None:
            checks.choice("estimation", self.estimation, ESTIMATIONS)

    @property
    def has_taps(self) -> bool:
        """Whether the receiver equalises or estimates taps, and is not just told flat gains."""
        channel = self.channel
        return bool(self.pilots) or channel.has_only_taps or (channel.has_echoes and self.equalise)

    @property
    def has_own_parts(self) -> bool:
        """Other than detectors."""
        return self.channel.is_own or isinstance(self.fec, OwnFec) or self.estimator is not None

    @property
    def options(self) -> dict[str, Any]:
        """Those that are not at their defaults."""
        values = {name: getattr(self, name) for name in OPTIONS}
        return {name: value for name, value in values.items() if value != OPTIONS[name]}

    @property
    def settings(self) -> dict[str, Any]:
        """The code's label, and the value of every parameter."""
        return {
            "code": self.label,
            "users": self.code.users,
            "channel": self.channel.name,
            **{name: getattr(self.channel, name) for name in CHANNEL_OPTIONS},
            **{name: getattr(self, name) for name in OPTIONS},
        }

    @property
    def varied(self) -> dict[str, Any]:
        settings = self.settings
        return {name: settings[name] for name in self.varied_names}

    def varying(self, values: Mapping[str, Any], for_pilots: bool = False) -> Case:
        """This case with other values, whose names are in `VARIABLE`."""
        options, code = dict(values), self.code
        if "users" in options:
            code = code.subset(range(checks.integer("users", options.pop("users"), 1, code.users)))
        changes = {name: options.pop(name) for name in CHANNEL_OPTIONS if name in options}
        name = options.pop("channel", self.channel.name)
        channel = replace(self.channel, name=name).for_pilots() if for_pilots else self.channel
        channel = replace(channel, name=name, **changes)
        varied = replace(self, code=code, channel=channel, varied_names=tuple(values), **options)
        return replace(varied, all_users=self.code.users) if "users" in values else varied


OPTIONS = {option.name: option.default for option in fields(Case) if option.kw_only}
VARIABLE = [
    name
    for name in ("users", "channel", *CHANNEL_OPTIONS, *OPTIONS)
    if not name.endswith("powers_db")  # these are lists
]


def variable_name(name: str, allowed: Iterable[str] = VARIABLE, what: str = "vary") -> str:
    """Takes a name as its flag spells it too: "near-far" is "near_far_db"."""
    plain = str(name).strip().lower().replace("-", "_")
    names = list(allowed)
    return next((each for each in names if plain in (each, each.removesuffix("_db"))), None) or (
        checks.choice(what, name, names)
    )


def check_vary(vary: Iterable[tuple[str, Any]]) -> dict[str, list[Any]]:
    """Each name with its values, given as a list or as text. A repeated name has them all."""
    listed: dict[str, list[Any]] = {}
    for given, values in vary:
        name = variable_name(given)
        if isinstance(values, str):
            values = parse_values(name, values)
        if not hasattr(values, "__len__") or not 0 < len(values) <= MAX_VALUES:
            raise ValueError(
                f"vary: {checks.describe(name, values)}: must list 1 to {MAX_VALUES} values"
            )
        listed.setdefault(name, []).extend(values)
    return listed
