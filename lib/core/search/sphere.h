#pragma once

#include "search/cholesky.h"
#include "search/search.h"

namespace gr::ud_cdma {

/// Depth-first search, for any matrix and any gains.
///
/// Every x has the same length, so adding a multiple of it to the distance changes no decision. It
/// makes the Gram matrix positive definite, so that it has a Cholesky factor even with K > L.
class sphere_search : public hard_search, public soft_search
{
public:
    /// For symbols like `example`.
    sphere_search(const observation& example, const search_step& step);

    finding nearest(const observation& symbol, const uint8_t* best, uint8_t* bits) override;

    /// Max-log LLRs over the words near the best that it finds, clipped.
    void llrs(const observation& symbol, const uint8_t* best, float* llrs) override;

private:
    /// It factors anew only if the gains or the noise variance have changed.
    void prepare(const observation& symbol);

    struct level {
        float target;
        double far_distance; // of the branch not yet taken, or infinite
    };

    /// Calls `radius = visit(distance)` for each word within the radius; d_signs is the word.
    template <typename Visit>
    bool search(Visit visit);

    const int64_t d_nodes;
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
