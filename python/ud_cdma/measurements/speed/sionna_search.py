# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the quickest of Sionna's detectors whose BER is like ours, on the same symbols."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import worker
from ..timing import Job, Load, Pass, Runner, Timing, Workload
from .peers import Peer

Setting = dict[str, Any]  # the options of `worker.sionna_detect`

# "Like" is at most this many times our bit errors, which is in Sionna's favour.
LIKE = 2
CHOSEN, REJECTED = "Sionna ", "rejected: Sionna "  # before a setting, in a method's name

# Each from quick to good. EP's smoothing is the best of 0.4 to 0.9 on 16x33 with two antennas.
# K-best is in complex form, as in the same time the real one makes twice the errors.
K_BEST = [{"kind": "K-best", "k": k} for k in (16, 32, 64, 96, 128, 192, 256, 384, 512, 1024)]
EP = [{"kind": "EP", "l": rounds, "beta": 0.8} for rounds in (4, 6, 8)]
EP += [{"kind": "EP", "l": rounds, "beta": 0.9} for rounds in (10, 15, 20)]
_BATCHES = (32, 64, 128, 256)
_STEP = max(_BATCHES)  # symbols between looks at the errors


class Search:
    def __init__(self, peer: Peer, load: Workload) -> None:
        """Sionna gets y = Hx + n ready made, scaled so that n has the power 1."""
        assert load.gains is not None
        symbols, scale = len(load.sent), (2 * load.noise_var) ** -0.5
        y = load.chips.reshape(symbols, -1) * scale
        h = (load.gains * (load.code.matrix * scale)).reshape(*y.shape, -1)
        given = {"y": y.astype(np.complex64), "h": h.astype(np.complex64)}
        self._system = Load(load.name, given, load.sent, load.effort, "symbol")
        self._peer, self._load = peer, load

    def quickest_like(self, ber: float) -> Iterator[Timing]:
        """Each setting that was tried and rejected, and then the chosen one, if any is as good."""
        passed: list[Timing] = []
        most_errors = LIKE * round(ber * self._load.sent.size)
        for ladder in EP, K_BEST:
            for setting in ladder:
                timing, errors = self._try(setting, most_errors)
                if errors <= most_errors:
                    passed.append(self._at_best_batch(setting, timing))
                    break
                yield timing
                if any(timing.nanoseconds > each.nanoseconds for each in passed):
                    break
        passed.sort(key=lambda timing: timing.nanoseconds)
        yield from passed[1:]
        yield from map(_chosen, passed[:1])

    def at(self, setting: Setting) -> Timing:
        return _chosen(self._at_best_batch(setting, self._try(setting, np.inf)[0]))

    def _try(self, setting: Setting, most_errors: float) -> tuple[Timing, int]:
        """On all symbols, or until it has made too many bit errors. Also gives their number."""
        runner, sent, seconds = self._runner(setting, _STEP // 2), self._load.sent, 0.0
        for rows in worker.batches(slice(0, len(sent)), _STEP):
            seconds += runner.time(rows.start, rows.stop)[0]
            decided = runner.decided(rows.stop)
            errors = np.count_nonzero(decided != sent[: rows.stop])
            if errors > most_errors:
                break
        size = f"K = {setting['k']}" if "k" in setting else f"{setting['l']} rounds"
        method = f"{REJECTED}{setting['kind']}, {size}"
        timing = self._load.scored(method, Pass(seconds, len(decided)), decided)
        return timing._replace(failed=self._load.failed_searches(decided)), errors

    def _at_best_batch(self, setting: Setting, timing: Timing) -> Timing:
        """Its work is the same for any symbol, so a few of them give its time."""
        rows, paces = min(_STEP, len(self._load.sent)), [timing.nanoseconds]
        for batch in _BATCHES:
            paces.append(self._runner(setting, batch).time(0, rows)[0] / rows * 1e9)
        return timing._replace(nanoseconds=min(paces))

    def _runner(self, setting: Setting, batch: int) -> Runner:
        return self._peer.runner(
            self._system, Job(worker.sionna_detect, setting | {"batch": batch})
        )


def _chosen(timing: Timing) -> Timing:
    return timing._replace(method=timing.method.replace(REJECTED, CHOSEN))
