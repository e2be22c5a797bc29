# SPDX-License-Identifier: GPL-3.0-or-later
"""Everything in docs/speed.md, in one run: `./run bench [--simd TARGET] [--chart FILE]`.

It adds to `ud-cdma bench` the IT++ peers, a sweep of 1e10 bits and the tails of the noise.
"""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence

import click
import itpp_peer
import numpy as np
from gnuradio.ud_cdma import _native, benchmark
from gnuradio.ud_cdma.benchmark import Comparison, Effort, Results, Timing, loop, report
from gnuradio.ud_cdma.benchmark.suite import EBN0_AT_1E_3, at_1e_3
from matplotlib.figure import Figure
from scipy import stats

SWEEP, SWEEP_BITS = "sweep of 1e10 bits, 16x33", 10**10
TAIL_SAMPLES, TAIL_LIMITS = 2**32, np.array([3, 4, 4.5, 5, 5.5])

COMPARISONS = [
    *benchmark.COMPARISONS,
    Comparison("16x33: IT++ sphere over fda-plus", at_1e_3(16, "IT++ sphere"), at_1e_3(16), 50_000),
    *(
        Comparison(
            f"{code} in Rayleigh fading: IT++ sphere over fda-plus",
            (f"{code}, Rayleigh.*", "IT++ sphere"),
            (f"{code}, Rayleigh.*", "fda-plus"),
            aim,
        )
        for code, aim in (("8x13", 80), ("16x33", 50))
    ),
    Comparison(
        "8x13: IT++ full max-log over soft fast",
        at_1e_3(8, "IT++ max-log"),
        at_1e_3(8, "soft fast"),
        5000,
    ),
    *(
        Comparison(f"{peer} over BCJR", (loop.WORDS, peer), (loop.WORDS, loop.BCJR), 10)
        for peer in itpp_peer.SISO
    ),
    Comparison(
        "NumPy drawing the noise over the whole sweep",
        (SWEEP, "NumPy noise"),
        (SWEEP, "ud-cdma ber"),
        2,
    ),
]


def sweep_timings() -> Iterator[Timing]:
    rng, noise = np.random.default_rng(1), np.empty((4096, 16), np.float32)
    start = time.process_time()
    for _ in range(1024):
        rng.standard_normal(dtype=np.float32, out=noise)
    yield Timing(SWEEP, "NumPy noise", (time.process_time() - start) / 2**22 * 1e9, 2**22)

    on_this_target = (
        "from gnuradio.ud_cdma import _native, cli;"
        f"_native.set_simd_target({_native.simd_target()!r}); cli.main()"
    )
    command = [sys.executable, "-c", on_this_target, "ber", "--code", "16x33", "--json"]
    command += ["--ebn0", str(EBN0_AT_1E_3[16]), "--errors", "1e9", "--max-bits", str(SWEEP_BITS)]
    start = time.perf_counter()
    (point,) = json.loads(subprocess.check_output([*command, "--workers", "2"]))["points"]
    seconds, symbols = time.perf_counter() - start, point["bits"] // 33
    yield Timing(
        SWEEP, "ud-cdma ber", seconds / symbols * 1e9, symbols, point["ber"], point["unresolved"]
    )


def tail_rows() -> list[list[str]]:
    noise, block = _native.gaussian_noise(1), np.empty(2**16, np.float32)
    counts = np.zeros(len(TAIL_LIMITS), int)
    for _ in range(TAIL_SAMPLES // len(block)):
        block[:] = 0
        noise.add_to(block, 1)
        far = block[np.abs(block, out=block) > TAIL_LIMITS[0]]
        counts += (far[:, None] > TAIL_LIMITS).sum(axis=0)
    expected = 2 * stats.norm.sf(TAIL_LIMITS) * TAIL_SAMPLES
    return [["beyond", "counted", "theory", "off by, in standard errors"]] + [
        [f"{limit:g} sigma", f"{count:,}", f"{mean:,.0f}", f"{(count - mean) / mean**0.5:+.1f}"]
        for limit, count, mean in zip(TAIL_LIMITS, counts, expected, strict=True)
    ]


def draw_growth(results: Results, path: str) -> None:
    sizes = np.array(list(EBN0_AT_1E_3))
    labels = {
        "fda": "fda (as published)",
        "fda-plus": "fda-plus (ours)",
        "ml": "ml",
        "nda": "nda",
        "copy": "copying the input",
    }
    figure = Figure((7, 4.5), layout="constrained")
    axes = figure.subplots()
    for (contender, label), marker in zip(labels.items(), "sox^.", strict=True):
        times = [results.nanoseconds(at_1e_3(size, contender)) for size in sizes]
        axes.loglog(sizes, times, marker=marker, label=label)
    growth = sizes * np.log2(sizes) / 64 * results.nanoseconds(at_1e_3(16))
    axes.loglog(sizes, growth, "k--", label="L log L, through fda-plus at 16")
    axes.set_xticks(sizes, map(str, sizes))
    axes.minorticks_off()
    axes.set(xlabel="chips, L", ylabel="nanoseconds for each symbol")
    target = results.simd_target.replace("AVX3", "AVX-512")  # from Highway's name to Intel's
    axes.set_title(f"One {target} core, where ML has a BER of 1e-3")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def markdown(rows: Sequence[Sequence[str]]) -> str:
    return "".join(
        f"| {' | '.join(row)} |\n" for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    )


def measure(simd: str | None) -> Results:
    results = benchmark.measure(Effort(seconds=2), simd, itpp_peer.timings)
    results.timings.extend(itpp_peer.siso_timings())
    results.timings.extend(sweep_timings())
    return results


@click.command(help=__doc__)
@click.option("--simd", type=click.Choice(_native.simd_targets()), help="If not the best one.")
@click.option("--chart", help="Draw the growth with the code's length to this file.")
def main(simd: str | None, chart: str | None) -> None:
    results = benchmark.in_own_process(measure, simd)
    print(f"{results.processor}; SIMD target {results.simd_target}\n")
    print(markdown(report.ratio_rows(results, COMPARISONS)))
    print(markdown(report.timing_rows(results.timings)))
    print(markdown(tail_rows()))
    if chart:
        draw_growth(results, chart)


if __name__ == "__main__":
    main()
