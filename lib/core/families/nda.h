// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_kernels.h"
#include "families/layout.h"

#include <memory>

namespace gr::ud_cdma {

/// Runs a code's NDA on many lattice points at once, one to a lane. It doubles as the test for a
/// codeword.
class nda
{
public:
    static constexpr size_t vector = 32, lanes = 4 * vector; // the widest vector, and all lanes
    static constexpr size_t stride = lanes + vector; // of the rows: an odd number of cache lines

    explicit nda(std::shared_ptr<const layout> code);

    /// The input: a row for each chip. `invert` spoils it.
    int16_t* points() { return d_rows.data(); }

    /// Sets a `vector` of lanes to one point.
    void fill(const int16_t* point, size_t first_lane);

    /// The fewest lanes at which it is as quick for each as it can be.
    size_t efficient_count() const { return d_code->quicker ? vector : lanes; }

    /// Solves C indicators = point in the first `count` lanes. If `only_codewords`, it gives up as
    /// soon as no lane can hold one. Returns false if it did so.
    bool invert(size_t count, bool only_codewords = false);

    /// For each lane, 0 if it holds a codeword.
    const int16_t* strays() const { return d_stray.data(); }
    bool is_codeword(size_t lane) const { return !d_stray[lane]; }

    /// The output: a row for each position. Above 0 counts as 1.
    const int16_t* indicators() const { return &d_rows[d_code->chips * stride]; }

private:
    const std::shared_ptr<const layout> d_code;
    std::vector<int16_t, vector_aligned<int16_t>> d_rows, d_stray;
};

} // namespace gr::ud_cdma
