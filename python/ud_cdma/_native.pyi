# SPDX-License-Identifier: GPL-3.0-or-later
"""Types of the compiled core. Its constructors are private: use those of `gnuradio.ud_cdma`."""

from enum import Enum
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Interval = tuple[float, float]

class FlowgraphStopped(Exception): ...

def check_interruption() -> None: ...

tuning: SimpleNamespace

class code:
    def __init__(self, matrix: NDArray[Any], /) -> None: ...
    def scales(self) -> list[complex]: ...

class family_info:
    name: str
    lengths: list[int]

class membership:
    family: str
    full: list[list[int]]
    positions: list[int]
    negated: list[int]
    halves: bool
    seeded: bool

def families() -> list[family_info]: ...
def membership_of(code: code, /) -> membership | None: ...
def chip_signs(code: code, /) -> list[int]: ...
def named_columns(family: str, chips: int, users: int, /) -> list[list[int]]: ...

class modulator:
    def __init__(self, code: code, modulation: str, /) -> None: ...
    def spread(self, bits: NDArray[np.uint8], /) -> NDArray[Any]: ...

def aimed_phases(
    chips: int, users: int, spread: bool | None, power_control: bool, /
) -> list[complex]: ...

class gaussian_noise:
    def __init__(self, seed: int, stream: int = 0) -> None: ...
    def add_to(self, samples: NDArray[np.float32], deviation: float) -> None: ...

class channel_kind(Enum):
    unit = 0
    real_gains = 1
    complex_gains = 2
    dense = 3

class detector_info:
    name: str
    soft: bool
    needs_lattice: bool

class search_step:
    search: str
    cap: int
    unseen_gap: float
    width: int
    max_llr: float
    most_noise: float

class search_plan:
    rounding_points: int
    steps: list[search_step]
    soft: search_step
    rivals: int

def detectors() -> list[detector_info]: ...
def plan_for(
    code: code,
    detector: str,
    max_tries: int,
    channel: channel_kind,
    bits: int = 0,
    rows: int = 0,
    priors: bool = False,
) -> search_plan: ...

class detector:
    def __init__(
        self, code: code, modulation: str, threads: int, name: str, max_tries: int, /
    ) -> None: ...

class soft_detector:
    def __init__(self, code: code, modulation: str, threads: int, method: str, /) -> None: ...

class error_counter:
    errors: int
    symbol_errors: int
    squares: int
    user_errors: list[int]
    user_squares: list[int]
    def __init__(self, users: int, symbols_per_trial: int = 1, user_bits: int = 1) -> None: ...
    def add(self, sent: NDArray[np.uint8], decided: NDArray[np.uint8], /) -> None: ...

def ber_interval(bits: int, trials: int, errors: int, squares: int) -> _Interval: ...
def ber_text(bits: int, errors: int, interval: _Interval) -> str: ...
def correlate(values: NDArray[Any], taps: NDArray[Any], stride: int) -> NDArray[np.float32]: ...
def filter_at(
    bank: NDArray[Any], samples: NDArray[Any], instants: NDArray[Any]
) -> NDArray[np.complex64]: ...
def read_chips(bank: NDArray[Any], *grid_samples_count: Any) -> NDArray[np.complex64]: ...
def add_chips(bank: NDArray[Any], *grid_chips_samples: Any) -> None: ...

SLOT: int

class gain_tracker:
    gains: NDArray[np.complex64]
    noise: NDArray[np.float64]
    power: float
    mean_noise: float
    turn: float
    averaged: int
    present: bool
    def __init__(self, pilots: NDArray[Any], /) -> None: ...
    def fit(
        self, heard: NDArray[Any], expected: NDArray[Any], unknown: float, data_start: int, /
    ) -> None: ...
    def timing(
        self, heard: NDArray[Any], modelled: NDArray[Any], unknown: float, data_start: int, /
    ) -> NDArray[np.float64]: ...
    def apply(self, chips: NDArray[Any], /) -> NDArray[np.complex64]: ...

def smooth_gains(
    sums: NDArray[Any], weights: NDArray[Any], least_reach: int, /
) -> tuple[NDArray[np.complex64], NDArray[np.float64]]: ...
def scale_by_slots(gains: NDArray[Any], chips: NDArray[Any], /) -> NDArray[np.complex64]: ...
def fit_timing_lines(
    errors: NDArray[Any],
    weights: NDArray[Any],
    first: float,
    block: float,
    offset: float,
    most: float,
    /,
) -> tuple[NDArray[np.float64], float]: ...
def correlate_lags(
    left: NDArray[Any], chips: NDArray[Any], weighted: NDArray[Any], /
) -> tuple[NDArray[np.complex64], NDArray[np.float32]]: ...
def combine_antennas(
    trackers: list[gain_tracker],
    noises: list[NDArray[Any]],
    rows: list[NDArray[Any]],
    less: list[NDArray[Any]],
    /,
) -> tuple[NDArray[np.complex64], NDArray[np.float64]]: ...
def errors_at(
    places: NDArray[Any], errors: NDArray[Any], sent: NDArray[Any], /
) -> tuple[float, float, float]: ...
def take_symbols(
    places: NDArray[Any], scrambler: NDArray[Any], chips: NDArray[Any], /
) -> NDArray[np.complex64]: ...
def put_symbols(
    places: NDArray[Any], scrambler: NDArray[Any], symbols: NDArray[Any], chips: NDArray[Any]
) -> None: ...
def noise_scales(noise_vars: NDArray[Any], /) -> NDArray[np.float32]: ...
def remove_leaks(
    means: NDArray[Any],
    heard: NDArray[Any],
    noise_vars: NDArray[Any],
    signs: NDArray[Any],
    energy: float,
) -> float: ...

TONE_WINDOW: int
TONE_STEPS: int

class tone_search:
    def __init__(self, references: NDArray[Any], /) -> None: ...
    def find(
        self, chips: NDArray[Any], references: int, threshold: float, /
    ) -> list[tuple[int, int, int, float]]: ...
    def powers_at(
        self, chips: NDArray[Any], window: int, reference: int, frequencies: NDArray[np.uintp], /
    ) -> NDArray[np.float32]: ...

def match_steps(
    chips: NDArray[Any], signs: NDArray[Any], threshold: float, /
) -> list[tuple[int, float, complex]]: ...
def copy_within(samples: NDArray[Any], least: float, most: float, out: NDArray[Any]) -> None: ...
def normalise(values: NDArray[Any], offset: complex, out: NDArray[Any]) -> float: ...
def dc_offset(samples: NDArray[Any], /) -> complex: ...
def run_energies(samples: NDArray[Any], length: int, /) -> NDArray[np.float32]: ...
def row_medians(values: NDArray[Any], /) -> NDArray[np.float32]: ...
def patch_shares(
    powers: NDArray[Any], limits: NDArray[Any], floor: float, /
) -> NDArray[np.float32]: ...

class short_time_fft:
    def __init__(self, window: NDArray[Any], hop: int, /) -> None: ...
    def powers(self, samples: NDArray[Any], /) -> NDArray[np.float32]: ...
    def subtract(self, shares: NDArray[Any], samples: NDArray[Any]) -> None: ...
    def count_peaked(self, samples: NDArray[Any], band: int, ratio: float, /) -> int: ...

def whitened_codec(inner: Any, whitening: NDArray[np.uint8]) -> Any: ...
def simd_target() -> str: ...
def simd_targets() -> list[str]: ...
def set_simd_target(target: str) -> None: ...
def codebook(codewords: list[Any], /) -> code: ...
def factor_graph(
    code: code, modulation: str, detector: str, rounds: int, /
) -> tuple[int, list[tuple[list[int], list[int]]]]: ...
def whitening_filters(grams: NDArray[np.float64], /) -> NDArray[np.float64]: ...
def subtract_windows(
    values: NDArray[Any], windows: NDArray[Any], starts: NDArray[Any], /
) -> None: ...
