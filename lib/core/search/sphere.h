#pragma once

#include "search/cholesky.h"

#include <gnuradio/ud_cdma/code.h>

#include <complex>

namespace gr::ud_cdma {

/// Depth-first search, for any matrix and any gains.
///
/// Every x has the same length, so adding a multiple of it to the distance changes no decision. It
/// makes the Gram matrix positive definite, so that it has a Cholesky factor even with K > L.
class sphere_search
{
public:
    explicit sphere_search(const code& code);

    /// Takes a symbol. It factors anew only if the gains or the noise variance have changed.
    void prepare(const std::complex<float>* chips, const std::complex<float>* gains,
                 float noise_var);

    /// Writes the nearest word found in `budget` nodes, and says whether the search was complete.
    bool nearest(int64_t budget, uint8_t* bits);

    /// Max-log LLRs over the words near the best that it finds, clipped.
    void listed_llrs(float noise_var, float* llrs);

private:
    struct level {
        float target;
        double far_distance; // of the branch not yet taken, or infinite
    };

    /// Calls `radius = visit(distance)` for each word within the radius; d_signs is the word.
    template <typename Visit>
    bool search(int64_t budget, Visit visit);

    const size_t d_chips, d_users, d_stride;
    const float d_bit_energy;
    aligned_floats d_matrix; // C, its rows padded to d_stride
    sorted_cholesky d_factor;
    aligned_floats d_correlations[2]; // real and imaginary
    aligned_floats d_matched, d_signs;
    std::vector<level> d_levels; // the last is decided first
    std::vector<double> d_costs;
};

} // namespace gr::ud_cdma
