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


def _less_every_word(row, columns):
    """(words, chips): `row` less each sum of +- `columns`, in the order of `all_words`."""
    rests = np.array([row], np.result_type(row, columns, float))
    for column in columns:
        rests = np.concatenate([rests + column, rests - column])
    return rests


def _to_every_word(code, chips, gains):
    for row, own in zip(chips, np.broadcast_to(gains, (len(chips), code.users)), strict=True):
        parts = _less_every_word(row, own[:, None] * code.matrix.T.astype(float)).view(float)
        yield np.einsum("wc,wc->w", parts, parts)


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


def _conditioned(code, row, gains):
    """For codes [H V]: given V's users, those of H are orthogonal. Tries every word of V's.

    The distance is `common[word]`, less the sum over H's users of their sign times `pull[word]`.
    """
    size = code.chips
    gains = gains * np.ones(code.users)
    hadamard, extra = np.split(code.matrix.astype(float), [size], axis=1)
    alone = _less_every_word(row @ hadamard, gains[size:, None] * (extra.T @ hadamard))
    parts = alone.view(float)
    common = np.einsum("wc,wc->w", parts, parts) / size + size * (np.abs(gains[:size]) ** 2).sum()
    return common, (alone * (2 * gains[:size].conj())).real


def conditioned_distance(code, row, gains=1.0):
    common, pull = _conditioned(code, row, gains)
    return (common - np.abs(pull).sum(axis=1)).min()


def conditioned_llrs(code, row, noise_var, gains=1.0):
    common, pull = (part / (2 * noise_var) for part in _conditioned(code, row, gains))
    either = np.logaddexp(pull, -pull)
    totals = either.sum(axis=1) - common
    others = totals[:, None] - either
    walsh = logsumexp(others + pull, axis=0) - logsumexp(others - pull, axis=0)
    words = all_words(code.users - code.chips)
    extra = [logsumexp(totals[one == 1]) - logsumexp(totals[one == 0]) for one in words.T]
    return np.r_[walsh, extra]


def assert_nearest(code, chips, bits, least, gains=1.0):
    np.testing.assert_allclose(distances(code, chips, bits, gains), least, rtol=1e-5, atol=1e-4)


def assert_alike(code, chips, first, second, gains=1.0):
    """The same decisions, ties apart."""
    assert_nearest(code, chips, first, distances(code, chips, second, gains), gains)
