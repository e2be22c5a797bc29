// SPDX-License-Identifier: GPL-3.0-or-later
// Written by tools/generate.py: do not edit.
// clang-format off
#pragma once

#include <cmath>

namespace gr::ud_cdma {

struct range { const char* name; double low, high; };

namespace ranges {
constexpr range ebn0_db = {"ebn0_db", -60.0, 300.0};
constexpr range noise_var = {"noise_var", 0.0, INFINITY};
constexpr range seed = {"seed", 0.0, 1.8446744073709552e+19};
constexpr range max_tries = {"max_tries", 1.0, 1048576.0};
constexpr range threads = {"threads", 1.0, 64.0};
constexpr range antennas = {"antennas", 1.0, 16.0};
constexpr range rate = {"rate", 0.001, 1.0};
constexpr range block_symbols = {"block_symbols", 1.0, 1073741824.0};
constexpr range doppler = {"doppler", 0.0, 0.5};
constexpr range power_control_db = {"power_control_db", -100.0, 100.0};
constexpr range rician_k = {"rician_k", 0.0, 1000000000.0};
constexpr range powers_db = {"powers_db", -100.0, 100.0};
constexpr range near_far_db = {"near_far_db", -100.0, 100.0};
constexpr range estimate_error = {"estimate_error", 0.0, 1000000000.0};
constexpr range paths = {"paths", 1.0, 256.0};
constexpr range tap_powers_db = {"tap_powers_db", -100.0, 100.0};
constexpr range delay_spread = {"delay_spread", 0.0, 25.0};
constexpr range max_delay = {"max_delay", 0.0, 128.0};
constexpr range carrier_offset = {"carrier_offset", 0.0, 0.5};
constexpr range subcarriers = {"subcarriers", 1.0, 4096.0};
constexpr range pilots = {"pilots", 1.0, 65536.0};
constexpr range peak_limit_db = {"peak_limit_db", -100.0, 100.0};
constexpr range activity = {"activity", 0.0, 1.0};
constexpr range frame_symbols = {"frame_symbols", 1.0, 16384.0};
constexpr range frame_bits = {"frame_bits", 1.0, 262144.0};
constexpr range rounds = {"rounds", 1.0, 1000.0};
constexpr range stagger = {"stagger", 1.0, 4096.0};
constexpr range detectors = {"detectors", 1.0, 32.0};
constexpr range max_errors = {"max_errors", 0.0, 9.223372036854776e+18};
constexpr range max_bits = {"max_bits", 0.0, 9.223372036854776e+18};
constexpr range symbols_per_trial = {"symbols_per_trial", 1.0, 1048576.0};
} // namespace ranges

constexpr struct { const char* name; int axes, axis_bits; } modulations[] = {
    {"bpsk", 1, 1},
    {"qpsk", 2, 1},
    {"4pam", 1, 2},
    {"16qam", 2, 2},
};

} // namespace gr::ud_cdma
