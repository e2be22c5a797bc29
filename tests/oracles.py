# SPDX-License-Identifier: GPL-3.0-or-later
"""References that share no code with the module: they know only the matrix."""

import csv
from pathlib import Path

import numpy as np
from scipy.special import logsumexp

DATA = Path(__file__).parent / "data"


def reference_ber(channel):
    """(chips, ebn0_db, ber) of exact ML."""
    with open(DATA / "ml_ber.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["channel"] == channel]
    return [(int(r["code"].split("x")[0]), float(r["ebn0_db"]), float(r["ber"])) for r in rows]


def variance(code, ebn0_db):
    return (np.abs(code.matrix) ** 2.0).sum() / code.users / 2 / 10 ** (ebn0_db / 10)


def rayleigh_gains(code, symbols, seed=0):
    parts = np.random.default_rng([seed, 1]).standard_normal((2, symbols, code.users))
    return ((parts[0] + 1j * parts[1]) / np.sqrt(2)).astype(np.complex64)


def transmit(code, symbols, ebn0_db=None, gains=1.0, seed=0):
    """Random bits, and the chips received for them."""
    rng = np.random.default_rng(seed)
    bits = rng.integers(0, 2, (symbols, code.users), np.uint8)
    chips = ((2.0 * bits - 1) * gains) @ code.matrix.T.astype(float)
    if ebn0_db is not None:
        noise = rng.standard_normal(chips.shape)
        if np.iscomplexobj(chips):
            noise = noise + 1j * rng.standard_normal(chips.shape)
        chips += np.sqrt(variance(code, ebn0_db)) * noise
    return bits, chips.astype(np.complex64 if np.iscomplexobj(chips) else np.float32)


def all_words(users):
    return (np.arange(2**users)[:, None] >> np.arange(users) & 1).astype(np.uint8)


def distances(code, chips, bits, gains=1.0):
    """The squared distance from each symbol to its word."""
    sent = ((2.0 * bits - 1) * gains) @ code.matrix.T.astype(float)
    return (np.abs(chips - sent) ** 2).sum(axis=-1)


def _to_every_word(code, chips, gains):
    words = all_words(code.users)
    for row, own in zip(chips, np.broadcast_to(gains, (len(chips), code.users)), strict=True):
        yield distances(code, row, words, own)


def exhaustive_distances(code, chips, gains=1.0):
    return np.array([each.min() for each in _to_every_word(code, chips, gains)])


def exhaustive_llrs(code, chips, noise_var, gains=1.0, merge=logsumexp):
    ones = all_words(code.users).T.astype(bool)
    return np.array(
        [
            [
                merge(-each[one] / (2 * noise_var)) - merge(-each[~one] / (2 * noise_var))
                for one in ones
            ]
            for each in _to_every_word(code, chips, gains)
        ]
    )


def conditioned_costs(code, row, gains=1.0):
    """For codes [H V]: given V's users, those of H are orthogonal. Tries every word of V's.

    Returns those words, and the distance costs[word, H user, bit] that add up to the whole.
    """
    size = code.chips
    gains = np.broadcast_to(gains, code.users)
    words = all_words(code.users - size)
    hadamard, extra = np.split(code.matrix.astype(float), [size], axis=1)
    alone = row @ hadamard / size - ((2.0 * words - 1) * gains[size:]) @ (extra.T @ hadamard / size)
    return words, size * np.abs(np.stack([alone + gains[:size], alone - gains[:size]], -1)) ** 2


def conditioned_distance(code, row, gains=1.0):
    costs = conditioned_costs(code, row, gains)[1]
    return np.minimum(costs[..., 0], costs[..., 1]).sum(axis=1).min()


def conditioned_llrs(code, row, noise_var, gains=1.0):
    words, costs = conditioned_costs(code, row, gains)
    scores = -costs / (2 * noise_var)
    either = np.logaddexp(scores[..., 0], scores[..., 1])
    totals = either.sum(axis=1)
    walsh = logsumexp((totals[:, None] - either)[..., None] + scores, axis=0)
    extra = [logsumexp(totals[one == 1]) - logsumexp(totals[one == 0]) for one in words.T]
    return np.r_[walsh[:, 1] - walsh[:, 0], extra]


def assert_nearest(code, chips, bits, least, gains=1.0):
    np.testing.assert_allclose(distances(code, chips, bits, gains), least, rtol=1e-5, atol=1e-4)


def assert_alike(code, chips, first, second, gains=1.0):
    """The same decisions, ties apart."""
    assert_nearest(code, chips, first, distances(code, chips, second, gains), gains)
