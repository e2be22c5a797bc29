# SPDX-License-Identifier: GPL-3.0-or-later
"""What a burst's channel estimate says of each of its radios, for the report."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..formats.in_step import InStepFormat, ProbeFormat, Stamp
from ..formats.layout import SLOT, Format
from ..report import RESPONSE_FLOOR_DB, RESPONSE_LAGS, SOFT_SYMBOLS, RadioReport
from ..signals import Samples, mean_power, power
from .burst import TrackedBurst
from .echoes import DELAYS, FLAT
from .equalising import combined
from .joint_burst import JointBurst
from .joint_channel import LAGS
from .leftovers import colour_db, stray_echoes
from .tracking import RadioPath


class Measured(NamedTuple):
    radios: list[RadioReport]
    soft: NDArray[np.float32]  # as in a `Burst`
    stamps: dict[int, Stamp]  # those that were read


def measure_alone(burst: TrackedBurst, residual: Samples) -> Measured:
    path, sent, layout, radio = burst.path, burst.format, burst.layout, burst.acquired.radio
    left, preamble = _left(burst, residual), layout.known[: layout.data_start]
    thermal = mean_power(left[: len(preamble)][preamble != 0])
    noise = thermal if burst.noise is None else burst.noise
    if burst.decoded and sent.radios > 1:  # the others may have been cancelled since
        noise = min(noise, thermal + burst.distortion * sent.symbol_power(radio))
    middle, tracker = sent.chips // 2, path.best.tracker
    gain = tracker.gains[min(middle // SLOT, len(tracker.gains) - 1)]
    turned = math.tau * path.frequency * path.clock.at(middle)
    stamp = _stamp(sent, left, noise)
    delay_spread, response = _dispersion(path)
    report = RadioReport(
        radio=radio,
        gain_db=20 * math.log10(burst.level),
        phase=math.remainder(np.angle(gain.conj() if path.inverted else gain) + turned, math.tau),
        carrier_offset=path.carrier,
        delay=0,
        clock_ppm=-1e6 * path.clock.offset,
        ebn0_db=_ebn0_db(sent, noise),
        thermal_ebn0_db=_ebn0_db(sent, min(thermal, noise)),
        delay_spread=delay_spread,
        response=response,
        phase_noise=_linewidth(tracker.gains, SLOT, tracker.averaged),
        stray_echoes=0 if burst.decoded else stray_echoes(left, preamble),
        noise_colour_db=0 if burst.decoded else colour_db(left[: layout.data_start]),
        time=burst.time_of(sent.chips / 2),
        inverted=bool(path.inverted),
        frame=stamp and stamp.frame,
    )
    places = layout.symbol_chips[:SOFT_SYMBOLS]
    soft = np.zeros((0, 0), np.float32)
    if burst.payload and sent.has_packets:
        soft = burst.payload.means[:SOFT_SYMBOLS] + burst.group.despread(radio, left[places])
    return Measured([report], soft, {radio: stamp} if stamp else {})


def _left(burst: TrackedBurst, residual: Samples) -> Samples:
    """The residual at the first chips, at a gain of 1. The other bursts there have ended, and are
    cancelled; those under its last chips may not be yet."""
    path, layout = burst.path, burst.layout
    last = layout.symbol_chips[:SOFT_SYMBOLS].max(initial=layout.data_start - 1)
    chips = (last // SLOT + 1) * SLOT
    rows = zip(residual, path.antennas, strict=True)
    return combined(path, [own.gathered(path.halves(row, chips, own)) for row, own in rows])


def _dispersion(path: RadioPath) -> tuple[float, list[float]]:
    """The delay spread and the response."""
    if not path.has_echoes:
        return 0.0, list(_FLAT_RESPONSE)
    spread = math.sqrt(max(0, _variance(path.profile) - _PULSE_VARIANCE - 1e-9))
    return spread, _response_db(path.profile, DELAYS - path.strongest)


def _stamp(sent: Format, left: Samples, noise: float) -> Stamp | None:
    if isinstance(sent, ProbeFormat):
        return Stamp(sent.header.frame, 0)
    if not isinstance(sent, InStepFormat):
        return None
    matched = (left[sent.stamp_chips] * sent.stamp_carriers[0].conj()).sum(axis=1)
    return sent.read_stamps(matched[None] * (math.sqrt(8) / max(noise, 1e-9)))[0]


def measure_jointly(burst: JointBurst) -> Measured:
    channel, sent, middle = burst.channel, burst.format, burst.format.chips / 2
    taps, powers = power(channel.taps), channel.powers
    snrs = powers / channel.noise[:, None]
    gains = channel.gains_at(np.array([middle]))[..., 0]
    turned = math.tau * channel.frequency * (channel.clock.at(middle) + channel.delays)
    phases = np.angle(gains.conj() if channel.inverted else gains) + turned
    radios = []
    for index, radio in enumerate(channel.radios.tolist()):
        own, late, stamp = snrs[:, index], float(channel.delays[index]), burst.stamps.get(radio)
        best = int(own.argmax())
        echoes = own @ power(channel.echoes[:, index]) + own.sum() * (LAGS == 0)
        report = RadioReport(
            radio=radio,
            gain_db=10 * math.log10(powers[best, index]),
            phase=math.remainder(phases[best, index], math.tau),
            carrier_offset=float(channel.carriers[index]),
            delay=late - float(channel.delays[0]),
            clock_ppm=-1e6 * channel.clock.offset,
            ebn0_db=_ebn0_db(sent, 1 / own.sum()),
            thermal_ebn0_db=_ebn0_db(sent, 1 / echoes.sum()),
            delay_spread=math.sqrt(_variance(echoes, LAGS)),
            response=_response_db(own @ taps[:, index], LAGS),
            phase_noise=_linewidth(channel.gains[best, index], sent.shared.block, middle / 4),
            time=burst.time_of(middle) + late,
            inverted=bool(channel.inverted),
            frame=stamp and stamp.frame,
        )
        radios.append(report)
    return Measured(radios, burst.soft(SOFT_SYMBOLS), burst.stamps)


def _ebn0_db(sent: Format, noise: float) -> float:
    """From the noise power at a gain of 1."""
    return 10 * math.log10(sent.code.bit_energy / sent.info_per_symbol / max(noise, 1e-9))


def _variance(powers: NDArray[Any], delays: NDArray[Any] = DELAYS) -> float:
    shares = powers / powers.sum()
    return float((delays - delays @ shares) ** 2 @ shares)


_PULSE_VARIANCE = _variance(power(FLAT.response))  # which is no part of a delay spread


def _response_db(profile: NDArray[Any], delays: NDArray[Any]) -> list[float]:
    """At RESPONSE_LAGS, against the strongest path."""
    powers = np.interp(RESPONSE_LAGS, delays, profile / profile.max(), 0, 0)
    return np.maximum(10 * np.log10(powers + 1e-30), RESPONSE_FLOOR_DB).round(1).tolist()


_FLAT_RESPONSE = _response_db(power(FLAT.response), DELAYS)


def _linewidth(gains: Samples, block: int, averaged: float) -> float:
    """As a fraction of the chip rate, from a gain in each `block` of chips. Over t chips, a phase
    with the linewidth w keeps exp(-pi w t) of its coherence. This takes t past the chips that each
    gain is `averaged` over."""
    gains = gains.astype(complex)
    lag = max(1, min(int(2 * averaged // block), len(gains) // 2))
    products = gains[lag:] * gains[:-lag].conj()
    coherence = (abs(products.sum()) + 1e-30) / (np.abs(products).sum() + 1e-30)
    return max(0.0, -math.log(coherence) / (math.pi * lag * block))
