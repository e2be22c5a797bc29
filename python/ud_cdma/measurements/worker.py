# SPDX-License-Identifier: GPL-3.0-or-later
"""The calls that are timed, and a server of them for another interpreter.

That interpreter has Sionna, or an earlier revision of this module. So this file imports nothing
of its own package by a relative name, and uses only calls that all releases have.
"""

from __future__ import annotations

import io
import os
import pickle
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]  # the input, with a row for each symbol, word or frame
Bits = NDArray[np.uint8]
Run = Callable[[slice], Any]  # decides those rows, and may return how many are unresolved

LOOP_ROUNDS = 4
_SCORED_ROUND = 1  # the first with priors: later ones leave no errors to compare
_LLRS_AT_ONCE = 2**17  # so that they stay in the cache


class Runner:
    """Times a `Run` that writes to `decided`."""

    def __init__(self, run: Run, decided: Bits) -> None:
        self._run, self._decided = run, decided

    def time(self, start: int, stop: int) -> tuple[float, int]:
        """The CPU seconds of all threads for these rows, and the unresolved ones among them."""
        began = time.process_time()
        unresolved = self._run(slice(start, stop))
        return time.process_time() - began, int(unresolved or 0)

    def decided(self, rows: int) -> Bits:
        return self._decided[:rows]


def batches(rows: slice, size: int) -> Iterator[slice]:
    return (slice(at, min(at + size, rows.stop)) for at in range(rows.start, rows.stop, size))


def detect(given: Arrays, out: Bits, code: str, **options: Any) -> Run:
    from gnuradio.ud_cdma import Code, detectors

    decide = detectors.Detector(Code.named(code), **options)
    return lambda rows: np.count_nonzero(decide(*_symbols(given, rows), out=out[rows]).unresolved)


def soft_detect(given: Arrays, out: Bits, code: str, **options: Any) -> Run:
    from gnuradio.ud_cdma import Code, detectors

    decide = detectors.SoftDetector(Code.named(code), **options)

    def run(rows: slice) -> None:
        for part in batches(rows, _LLRS_AT_ONCE // out.shape[1]):
            np.greater(decide(*_symbols(given, part))[0], 0, out=out[part].view(bool))

    return run


def decode_words(given: Arrays, out: Bits, codec: str) -> Run:
    from gnuradio.ud_cdma import coding

    decode, llrs = coding.named(codec).decode, given["llrs"]

    def run(rows: slice) -> None:
        for part in batches(rows, 256):
            out[part] = decode(llrs[part]).bits

    return run


def decode_frames(given: Arrays, out: Bits, code: str, noise_var: float) -> Run:
    from gnuradio.ud_cdma import Code, coding

    decoder = coding.FrameDecoder(Code.named(code), coding.Convolutional(out.shape[-1]))

    def run(rows: slice) -> None:
        out[rows] = decoder.decode(np.concatenate(given["chips"][rows]), noise_var).bits

    return run


def loop_rounds(given: Arrays, out: Bits, code: str, noise_var: float, modulation: str) -> Run:
    """With "ep", as the default may start a search."""
    from gnuradio.ud_cdma import Code, coding

    codec = coding.named("conv")
    decoder = coding.FrameDecoder(Code.named(code), codec, modulation=modulation, detector="ep")

    def run(rows: slice) -> None:
        for frame in range(rows.start, rows.stop):
            decoder.restart()
            for turn in range(LOOP_ROUNDS):
                decoder.round(given["chips"][frame], noise_var, given["gains"][frame])
                if turn == _SCORED_ROUND:
                    out[frame] = decoder.detected > 0

    return run


def sionna_detect(given: Arrays, out: Bits, kind: str, batch: int, **options: Any) -> Run:
    """QPSK in y = Hx + n, where n has the power 1."""
    import torch
    from sionna.phy import mimo

    torch.set_num_threads(1)
    y, h = (torch.from_numpy(given[name]) for name in "yh")
    qpsk = {"output": "bit", "num_bits_per_symbol": 2, "hard_out": True, "device": "cpu"}
    if kind == "EP":
        decide = mimo.EPDetector(**qpsk, **options)
    else:  # it needs no fewer rows than users: the MMSE-augmented system has the same ML word
        users = h.shape[2]
        y = torch.nn.functional.pad(y, (0, users))
        h = torch.cat([h, torch.eye(users).expand(len(h), -1, -1)], 1)
        decide = mimo.KBestDetector(num_streams=users, constellation_type="qam", **qpsk, **options)
    covariance = torch.eye(y.shape[1], dtype=y.dtype)[None]  # one for all, so it is factored once

    def run(rows: slice) -> None:
        with torch.inference_mode():
            for part in batches(rows, batch):  # Sionna sends a 1 as -1, and we as +1
                out[part] = decide(y[part], h[part], covariance).flatten(1).numpy() == 0

    run(slice(0, 1))  # the first call builds the block
    return run


def _symbols(given: Arrays, rows: slice) -> list[NDArray[Any]]:
    return [given[name][rows] for name in ("chips", "gains") if name in given]


def packed(array: NDArray[Any]) -> bytes:
    """NumPy 1 cannot read NumPy 2's pickles, but both read this."""
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def unpacked(data: bytes) -> NDArray[Any]:
    return np.load(io.BytesIO(data))


class Server:
    """Its methods are what the benchmark may ask of another interpreter."""

    def greet_baseline(self, simd_target: str) -> str:
        from gnuradio.ud_cdma import __version__, _native

        _native.set_simd_target(simd_target)
        return f"gr-ud_cdma {__version__} on {_native.simd_target()}"

    def greet_sionna(self, simd_target: str) -> str:
        """PyTorch takes its instruction set from the environment."""
        import sionna
        import torch

        capability = torch.backends.cpu.get_cpu_capability()
        return f"Sionna {sionna.__version__} with PyTorch {torch.__version__} on {capability}"

    def load(self, given: dict[str, bytes], bits_shape: tuple[int, ...]) -> None:
        self._given = {name: unpacked(data) for name, data in given.items()}
        self._out = np.ones(bits_shape, np.uint8)

    def prepare(self, job: str, options: dict[str, Any]) -> None:
        self._runner = Runner(globals()[job](self._given, self._out, **options), self._out)

    def time(self, start: int, stop: int) -> tuple[float, int]:
        return self._runner.time(start, stop)

    def decided(self, rows: int) -> bytes:
        return packed(self._runner.decided(rows))

    def serve(self) -> None:
        """Answers each (method, arguments) on standard input with (error, result)."""
        with os.fdopen(os.dup(1), "wb") as replies:
            os.dup2(2, 1)  # what a library prints must not get among them
            while sys.stdin.buffer.peek():  # type: ignore[attr-defined,union-attr]
                method, arguments = pickle.load(sys.stdin.buffer)
                try:
                    pickle.dump((None, getattr(self, method)(*arguments)), replies)
                except Exception as error:
                    pickle.dump((f"{type(error).__name__}: {error}", None), replies)
                replies.flush()


if __name__ == "__main__":
    Server().serve()
