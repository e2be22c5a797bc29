# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalises radios in step together. On one clock for all, each radio's chips spill into their
neighbours, by its timing error and its echoes. Decisions take that off."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...codes import Code
from ...detectors import Detector, SoftDetector
from ..formats.layout import Group
from ..formats.sequences import to_signs
from ..signals import Samples, power, product
from .equalising import Symbols
from .joint_channel import MAIN, MARGIN, JointChannel

# The counts and shares here trade time against errors. They are chosen, not derived.
_NEGLIGIBLE = 0.05  # the spill, as a share of the noise
_CHEAP_SOFT_CHIPS = 8  # above this, soft output takes too long to repeat
_SPILL = 2  # chips each side of a symbol that a repair looks at
_MOST_REPAIRED = 0.12  # of the symbols
_REPAIR_PASSES = 32  # with a beam of 8

Signs = NDArray[np.float32]  # (symbols, users x bits a symbol): each bit's, or its mean


class JointEqualiser:
    """The chips as a function of the users' signs, on the channel as it is now estimated.

    With `mirrored`, the spectrum is taken to be inverted in a way that the pilots do not show.
    """

    def __init__(self, group: Group, channel: JointChannel, mirrored: bool = False) -> None:
        self._group, self._channel, self._layout = group, channel, channel.layout
        senders = np.array(group.users) % group.format.radios
        self._users = np.flatnonzero(np.isin(senders, channel.radios))
        self._senders = np.searchsorted(channel.radios, senders[self._users])
        self._columns = np.ascontiguousarray(group.code.matrix[:, self._users].T, np.complex64)
        rotations = self._layout.rotations[:, channel.radios]
        middles = self._layout.symbol_chips[:, group.code.chips // 2]
        gains = channel.gains_at(middles).swapaxes(1, 2)
        #: (antennas, symbols, users that are heard)
        self._gains = (gains * (rotations.conj() if mirrored else rotations))[..., self._senders]
        self._taps = channel.taps[:, self._senders]
        # These give all antennas one noise, and the users a mean gain of 1.
        energies = channel.powers[:, self._senders] * power(self._taps[..., MAIN])
        self.noise_var = float(1 / np.mean(energies / channel.noise[:, None])) / 2
        self._scales = np.sqrt(2 * self.noise_var / channel.noise).astype(np.float32)[:, None, None]

    @property
    def spills(self) -> bool:
        """Whether the symbols' spill is worth taking off."""
        taps, channel = power(self._taps), self._channel
        energies = (taps.sum(axis=-1) - taps[..., MAIN]) * channel.powers[:, self._senders]
        spill = energies @ power(self._columns).mean(axis=1)
        return bool((spill > _NEGLIGIBLE * channel.noise).any())

    def arriving(self, signs: Signs, taps: Samples) -> Samples:
        """What the symbols add to the channel's chips, through its taps or others."""
        points = self._points(signs)

        def through(some: Samples) -> Samples:
            scaled = points[:, None] * some[:, :, None, self._senders]
            return np.array(list(map(self._spread, scaled))) * self._layout.scrambler

        return self._channel.spilled(self._layout.symbol_chips, through, taps)

    def symbols(self, signs: Signs | None = None) -> Symbols:
        """Less the spill of the known chips, and of symbols with these `signs`."""
        chips, mains = self._descrambled(self._left(signs)), self._taps[:, None, :, MAIN]
        if signs is not None:
            chips += self._spread(self._points(signs) * mains)
        gains = np.zeros((*chips.shape[:2], self._group.code.users), np.complex64)
        gains[..., self._users] = self._gains * (mains * self._scales)
        chips *= self._scales
        noise_vars = np.full(chips.shape[1], self.noise_var)
        return Symbols(_by_symbol(chips), noise_vars, _by_symbol(gains))

    def soft(self, symbols: Symbols, signs: Signs) -> Signs:
        """For the users that are heard: the first symbols' `signs`, plus what those leave in each
        bit's matched filter."""
        assert symbols.gains is not None
        count, weights = len(signs), self._group.format.modulation.weights
        by_antenna = count, len(self._gains), -1
        gains = symbols.gains[:count].reshape(by_antenna)[..., self._users]
        left = symbols.chips[:count].reshape(by_antenna)
        left = left - (gains * self._weighed(signs)[:, None]) @ self._columns
        matched = (left @ self._columns.T.conj() * gains.conj()).sum(axis=1)
        energies = power(gains).sum(axis=1) * power(self._columns).sum(axis=1) + 1e-30
        own = signs.reshape(count, -1, len(weights))[:, self._users]
        errors = ((matched / energies)[..., None] / weights).real
        return (own + errors).reshape(count, -1).astype(np.float32)

    def softened(self, symbols: Symbols, signs: Signs) -> Signs:
        """The means of signs that were decided, where those are cheap: they cancel less wrongly."""
        code, modulation = self._group.code, self._group.format.modulation
        if code.chips * modulation.bits > _CHEAP_SOFT_CHIPS:
            return signs
        detect = SoftDetector(code, self.noise_var, method="fast", modulation=modulation.name)
        return np.tanh(detect(symbols.chips, symbols.gains)[0] / 2)

    def repaired(self, signs: Signs) -> Signs:
        """A wrong decision cancels the wrong spill, and so can confirm itself. Such a symbol leaves
        more than noise, and is decided again on a model that includes its own spill."""
        left = self._left(signs) * self._scales[..., 0]
        errors = power(self._descrambled(left)).sum(axis=(0, 2)) / (2 * self.noise_var)
        chips = len(left) * self._group.code.chips
        # Suspect are those over by three standard deviations, or with a sign under 0.9 in size.
        least = np.abs(signs.reshape(len(signs), self._group.code.users, -1)[:, self._users])
        scores = (errors - chips) / (3 * np.sqrt(chips)) + (1 - least.min(axis=(1, 2))) / 0.1
        worst = np.argsort(-scores)[: int(_MOST_REPAIRED * len(scores))]
        suspects = worst[scores[worst] > 1]
        signs = signs.copy()
        if len(suspects):
            by_user = signs.reshape(len(signs), self._group.code.users, -1)
            decided = self._decide_exactly(suspects, self._weighed(signs)[suspects], left)
            by_user[suspects[:, None], self._users] = decided.reshape(
                len(suspects), -1, by_user.shape[2]
            )
        return signs

    def _decide_exactly(self, chosen: NDArray[np.intp], points: Samples, left: Samples) -> Signs:
        places = self._layout.symbol_chips[chosen]  # with any pilots between them
        window = places[:, :1] + np.arange(-_SPILL, np.ptp(places, axis=1).max() + _SPILL + 1)
        lags = MAIN + window[:, :, None] - places[:, None]
        taps = np.pad(self._channel.taps * self._scales, ((0, 0), (0, 0), (1, 1)))
        spills = taps.take(lags + 1, 2, mode="clip") * self._layout.scrambler[chosen, None]
        shapes = (spills[:, self._senders] @ self._columns[:, None, :, None])[..., 0]
        shapes = shapes.transpose(2, 0, 3, 1) * self._gains[:, chosen, None].swapaxes(0, 1)
        heard = left[:, MARGIN + window].swapaxes(0, 1)
        heard += np.einsum("sawu,su->saw", shapes, points)
        # All is in the gains, which differ from chip to chip.
        ones, modulation = Code(np.ones(shapes.shape[2:])), self._group.format.modulation.name
        decide = Detector(
            ones, noise_var=self.noise_var, max_tries=_REPAIR_PASSES, modulation=modulation
        )
        return to_signs(decide(heard, shapes).bits)

    def _weighed(self, signs: Signs) -> Samples:
        """(symbols, users that are heard): their points."""
        weights = self._group.format.modulation.weights.astype(np.complex64)
        return (signs.reshape(len(signs), -1, len(weights))[:, self._users] * weights).sum(axis=-1)

    def _points(self, signs: Signs) -> Samples:
        return self._gains * self._weighed(signs)

    def _spread(self, points: Samples) -> Samples:
        return np.array([product(each, self._columns) for each in points])

    def _left(self, signs: Signs | None) -> Samples:
        taps = self._channel.taps
        left = self._channel.chips - self._channel.known_chips(taps)
        return left if signs is None else left - self.arriving(signs, taps)

    def _descrambled(self, chips: Samples) -> Samples:
        return chips[:, MARGIN:][:, self._layout.symbol_chips] * self._layout.scrambler.conj()


def _by_symbol(values: Samples) -> Samples:
    """From (antennas, symbols, n) to what a detector takes."""
    return values[0] if len(values) == 1 else np.ascontiguousarray(values.swapaxes(0, 1))


def is_mirrored(channel: JointChannel) -> bool:
    """Where all else is real, an inverted spectrum shows only in the rotations. The squares of the
    chips hold the squares of the gains, and so tell."""
    layout = channel.layout
    gains = channel.gains_at(layout.symbol_chips[:, layout.symbol_chips.shape[1] // 2])
    turns = (layout.rotations[:, channel.radios].T ** 2).imag
    squares = (channel.chips[:, MARGIN:][:, layout.symbol_chips] ** 2).sum(axis=-1)
    return bool(np.vdot((gains**2 * turns).sum(axis=1), squares).imag < 0)
