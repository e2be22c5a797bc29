// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_kernels.h"

namespace gr::ud_cdma {

/// The Cholesky factor of Re(conj(h) h') o C'C + regulariser I, weakest user first, so that a
/// search from the last level decides the strongest first. Silent users are left out.
struct sorted_cholesky {
    explicit sorted_cholesky(size_t users);

    /// Finds the factor from the inputs below.
    void factor();

    /// The same, in plain loops.
    void factor_reference();

    /// Forward substitution. It spends `values`, which are aligned and padded.
    void solve(float* values, float* by_level) const;

    /// The sum over the levels of (target + row . signs - sign * pivot)^2. `signs` are padded.
    double distance(const float* targets, const float* signs) const;

    const size_t users, stride; // every row is padded to `stride` with zeros

    aligned_floats gram;            // C'C
    aligned_floats real, imaginary; // of the gains h
    float regulariser = -1;
    /// The second half of the columns is the first times j. Each then takes the level after its
    /// partner's, whose rows give its own: that halves the work.
    bool circular = false;
    int first_of(size_t user) const
    {
        return circular && user >= users / 2 ? user - users / 2 : user;
    }

    size_t levels = 0;      // the users that are heard
    std::vector<int> order; // the user of each level
    aligned_floats pivots;  // of each level
    aligned_floats rows;    // [level][user], negated; 0 for the users of this and earlier levels

    aligned_floats diagonal; // what is left to factor; far_away for a user already taken

private:
    void start();
};

} // namespace gr::ud_cdma
