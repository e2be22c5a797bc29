// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/observation.h"
#include "search/cholesky.h"

namespace gr::ud_cdma {

/// An observation as a triangular system, which the searches for any matrix walk from its last
/// level to its first. Its distances are the observation's, less a constant.
///
/// Every x has the same length, so adding a multiple of it to the distance changes no decision. It
/// makes the Gram matrix positive definite, so that it has a Cholesky factor even with K > L.
class triangle
{
public:
    /// For observations of the same kind and size as `example`.
    explicit triangle(const observation& example);

    /// Factors anew only if the channel, the noise variance or the priors have changed.
    void prepare(const observation& symbol);

    size_t bits() const { return d_factor.users; }
    size_t stride() const { return d_factor.stride; }
    /// A bit of which nothing is known has no level.
    size_t levels() const { return d_factor.levels; }
    int bit(size_t level) const { return d_factor.order[level]; }
    float pivot(size_t level) const { return d_factor.pivots[level]; }
    float regulariser() const { return d_factor.regulariser; }

    /// `rest` is the target, plus a weight times the sign of each later level.
    float target(size_t level) const { return d_targets[level]; }
    const float* weights(size_t level) const { return &d_factor.rows[level * stride()]; } // by bit

    /// A level adds (rest - sign * pivot)^2. `signs` are padded, and right for the later levels.
    float rest(size_t level, const float* signs) const
    {
        return d_targets[level] + dot(weights(level), signs, stride());
    }

    double distance(const float* signs) const { return d_factor.distance(d_targets.data(), signs); }

    /// How far apart rounding may put two words that are both at this distance.
    double precision(double distance) const { return tuning::precision * (d_energy + distance); }

    /// For each bit, its entry on the diagonal of the inverse of the regularised Gram matrix.
    const std::vector<float>& spreads();

    /// Half the weight of the product of two signs in the distance.
    float coupling(size_t bit, size_t other) const
    {
        const sorted_cholesky& f = d_factor;
        return f.gram[bit * f.stride + other] *
               (f.real[bit] * f.real[other] + f.imaginary[bit] * f.imaginary[other]);
    }

    /// What turning this sign alone adds to the distance.
    float flip_cost(size_t bit, const float* signs) const;

    /// What each value of a group of a path's bits adds to `rest`. The first breadth-first search
    /// of a factor writes them, as far as it goes.
    mutable struct rest_tables {
        aligned_floats values; // [depth][group][value]
        size_t entries = 0;    // of each group, or 0 for a new factor
        size_t depths = 0;
    } tables;

private:
    void load_separable(const observation& symbol, bool changed);
    void load_dense(const observation& symbol, bool changed);

    sorted_cholesky d_factor;
    uint64_t d_channel_id = -1;
    aligned_floats d_matrix, d_imaginary, d_matched, d_unexplained, d_scratch;
    std::vector<float> d_targets, d_spreads;
    const double d_energy; // of all columns
};

} // namespace gr::ud_cdma
