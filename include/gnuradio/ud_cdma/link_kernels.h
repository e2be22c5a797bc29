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

/// Decodes the rate-1/2 code of constraint length 7 with generators 133 and 171 (octal), from
/// state 0 to state 0. Reads 2 * `steps` LLRs and writes `steps` bits, the six of the tail
/// included.
UD_CDMA_API void viterbi(const float* llrs, size_t steps, uint8_t* bits);

} // namespace gr::ud_cdma
