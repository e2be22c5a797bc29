# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmark times, in groups of rows that can be run alone."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from ...codes import Code
from .. import worker
from ..timing import Timing, Workload
from . import arrays, dense, estimation, flowgraphs, long_runs, loop, receiver, stagger
from .peers import Bench
from .ratios import EBN0_AT_1E_3, FADING_EBN0_DB, FAMILIES

Group = Callable[[Bench], Iterable[Timing]]

_POOR_EBN0_DB = (8, 4, 0, -20, None)  # in search of the worst case


def by_name(full: bool) -> dict[str, Group]:
    groups: dict[str, Group] = {
        **{f"dense: {case.work}": partial(dense.searches, case=case) for case in dense.CASES},
        "dense: mmse-pic": dense.mmse_pic,
        "dense: a round of the loop": dense.loop_round,
        "dense: bad input": dense.bad_input,
        **{f"white noise: {n} chips": partial(_standard_code, chips=n) for n in EBN0_AT_1E_3},
        "white noise: other families": _families,
        "white noise: bad input": _poor_signals,
        "white noise: the loop": loop.timings,
        "flat fading": _flat_fading,
        "decoders: BCJR": loop.bcjr,
        "decoders: LDPC": loop.ldpc,
        "flowgraphs": lambda bench: flowgraphs.timings(bench.effort, EBN0_AT_1E_3[16]),
        "estimation": lambda bench: estimation.timings(bench.effort),
        "stagger": lambda bench: stagger.timings(bench.effort),
        **{f"link: {link.work}": partial(_link, link=link) for link in receiver.LINKS},
    }
    if full:
        groups["sweep"] = lambda _: long_runs.sweep_timings(EBN0_AT_1E_3[16])
    return groups


def _standard_code(bench: Bench, chips: int) -> Iterator[Timing]:
    code, ebn0_db = Code.standard(chips), EBN0_AT_1E_3[chips]
    load = Workload(code, ebn0_db, bench.effort)
    yield arrays.copy(load)
    for name in "fda-plus", "ml":
        yield from bench.search(load, name)
    for name in "nda", "fda":
        yield from bench.time(load, name, load.job(worker.detect, detector=name))
    if chips == 8:
        yield arrays.exhaustive(load)
        yield load.time_detector("fda-plus", "python")
    if chips in (8, 16):
        for name in "fast", "exact":
            yield from bench.time(load, f"soft {name}", load.job(worker.soft_detect, method=name))
        if bench.itpp:
            yield bench.itpp.max_log(load) if chips == 8 else bench.itpp.sphere(load)
    if chips == 16:
        yield from bench.search(Workload(code, ebn0_db, bench.effort, modulation="qpsk"))


def _families(bench: Bench) -> Iterator[Timing]:
    for name, ebn0_db, _ in FAMILIES:
        yield from bench.search(Workload(Code.named(name), ebn0_db, bench.effort))


def _poor_signals(bench: Bench) -> Iterator[Timing]:
    effort = bench.effort._replace(megabytes=bench.effort.megabytes / 4)  # as they are slow
    for ebn0_db in _POOR_EBN0_DB:
        load = Workload(Code.standard(16), ebn0_db, effort)
        yield from bench.time(load, "fda-plus", load.job(worker.detect))


def _flat_fading(bench: Bench) -> Iterator[Timing]:
    for chips in 8, 16:
        load = Workload(Code.standard(chips), FADING_EBN0_DB, bench.effort, fading=True)
        yield from bench.search(load)
        if bench.itpp:
            yield bench.itpp.sphere(load)
    yield from (arrays.on_threads(load, threads) for threads in (1, 2))


def _link(bench: Bench, link: receiver.Link) -> Iterator[Timing]:
    return receiver.timings(bench.effort, link)
