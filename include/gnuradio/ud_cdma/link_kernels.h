// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/api.h>

#include <complex>
#include <cstddef>
#include <cstdint>

// The burst link's per-sample loops. Its logic is in python/ud_cdma/link.

namespace gr::ud_cdma {

/// out[i] = sum over k of taps[k] * values[i + k * stride], for each i below `outputs`.
UD_CDMA_API void correlate(const float* values, const float* taps, size_t tap_count, size_t stride,
                           float* out, size_t outputs);

/// A polyphase filter: row p has the taps for an instant p / phases of a sample after a whole one.
struct filter_bank {
    const float* taps; ///< [phases][length]; tap length / 2 - 1 meets that whole sample
    size_t phases;
    size_t length;
};

/// The filter's output at any instants, counted in samples. Samples outside the array are zero.
UD_CDMA_API void filter_at(const filter_bank& bank, const std::complex<float>* samples,
                           size_t sample_count, const double* instants, std::complex<float>* out,
                           size_t outputs);

/// Where a radio's chips lie in the samples: chip n at `start` + n * sps * (1 + `clock_offset`).
struct chip_grid {
    /// So many chips are taken to be exactly `sps` apart, which at 200 ppm errs by 0.006 chip.
    static constexpr size_t run = 64;
    /// A filter bank's length is so many chips.
    static constexpr size_t pulse = 12;

    size_t sps;
    double start, clock_offset;
    double frequency; ///< of the carrier, in cycles a sample; its phase is 0 at sample 0
    float gain = 1;   ///< by which the chips are multiplied, as they are read or added
};

/// Takes the carrier off, and filters at each chip. Samples outside the array are zero.
UD_CDMA_API void read_chips(const filter_bank& bank, const chip_grid& grid,
                            const std::complex<float>* samples, size_t sample_count,
                            std::complex<float>* chips, size_t count);

/// Adds each chip's pulse, on the carrier, to `samples`. But for where the runs start, this is the
/// adjoint of read_chips.
UD_CDMA_API void add_chips(const filter_bank& bank, const chip_grid& grid,
                           const std::complex<float>* chips, size_t count,
                           std::complex<float>* samples, size_t sample_count);

} // namespace gr::ud_cdma
