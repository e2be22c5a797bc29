// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_kernels.h"

#include <gnuradio/ud_cdma/detector.h>

namespace gr::ud_cdma {

/// The start of the depth-first search, with a faded symbol in each lane: factorise, and take the
/// nearer branch at each level. If every branch not taken is further than that whole word, the word
/// is the nearest. On 16x33 in Rayleigh fading that settles 98% of symbols at 24 dB and 64% at 16.
///
/// The users go by the size of their gains, as `sorted_cholesky`'s better order would differ from
/// lane to lane at each level.
struct first_descent {
    /// For an antipodal pattern of up to 32 chips.
    explicit first_descent(const code& pattern);

    /// Writes bits for each symbol, and flags those that it proves. It leaves ties, one common gain
    /// and unusable input to the chain. `scales` multiply the gains, unless there are none.
    void run(const received& input, const std::vector<std::complex<float>>& scales,
             double noise_var, uint8_t* bits, uint8_t* proved);

    const code pattern;
    std::vector<uint32_t> columns; // a bit for each chip: C'C is quicker counted than looked up
    aligned_floats entries;        // [user][chip]

    // Rows of a lane for each symbol.
    aligned_floats chips, gains, matched; // by chip or user; real and imaginary parts take turns
    std::vector<int32_t, vector_aligned<int32_t>> order; // the user of each level, weakest first
    aligned_floats sorted_gains;
    std::vector<uint32_t, vector_aligned<uint32_t>> sorted_columns;
    aligned_floats factor; // [level][earlier level]; then the targets, and rows to spare
};

} // namespace gr::ud_cdma
