// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_kernels.h"
#include "families/halving/halving.h"

#include <array>
#include <complex>

namespace gr::ud_cdma {

/// The code of up to 8 chips at the foot of the halving tree, solved exactly.
///
/// It is a Hadamard matrix and at most five seed columns. For each of the 32 hypotheses of seed
/// indicators, one to a lane, a Walsh transform leaves each other user alone in its own dimension.
/// `Number` is float or std::complex<float>. The tests hold it to exhaustive search.
class leaf
{
public:
    static constexpr int hypotheses = 1 << leaf_seeds;

    /// The leaf whose positions start at `first_position`, with gains of 1.
    leaf(const halving& code, int first_position);

    /// `gains` is for all of the code's positions.
    template <typename Number>
    void set_gains(const Number* gains);

    /// The squared distance to the nearest word.
    template <typename Number>
    float nearest(const Number* counts);

    /// The indicators of that word, for each of the leaf's positions.
    void write_indicators(uint8_t* indicators);

    /// Then the same for another word that is at most `margin` further, if there is one.
    bool write_rival(float margin, uint8_t* indicators) const;

    /// Max-log costs over many counts, with one reduction across lanes in place of one for each:
    /// start, then `nearest` and `gather` for each, then finish, which writes
    /// costs[position][indicator].
    void start_gathering();
    /// Takes in the words of the last `nearest`, with `offset` added to their distances.
    void gather(float offset);
    void finish_gathering(float* costs) const;

    /// [0] is the real part and [1] the imaginary one, in the Walsh domain.
    struct tables {
        alignas(64) float seeded[2][leaf_chips][hypotheses]; // what the seed users add
        alignas(64) float barred[hypotheses];                // far_away if an empty position is 1
        alignas(64) float totals[hypotheses];
        alignas(64) float seed_indicators[leaf_seeds][hypotheses];
        alignas(64) float by_hypothesis[hypotheses]; // the least that was gathered
        alignas(
            64) float by_indicator[leaf_chips][2][widest_vector]; // the same, for the Walsh users
        float seed_columns[leaf_chips][leaf_seeds];
        float gains[2][leaf_chips], seed_gains[2][leaf_seeds], counts[2][leaf_chips];
        int chips, seeds, parts;
    };

private:
    template <typename Number>
    void transform(const Number* counts);

    using by_user = std::array<float, leaf_chips>;
    void write_indicators(size_t hypothesis, const by_user& past, uint8_t* indicators) const;
    by_user past_halfway(size_t hypothesis) const;

    tables d_tables = {};
    size_t d_best = 0; // the hypothesis whose indicators were last written
    by_user d_best_past = {};
    int d_first_position;
    int d_heard_seeds = -1; // a bit for each
};

/// All of a code's leaves, in the order of their positions.
std::vector<leaf> make_leaves(const halving& code);

} // namespace gr::ud_cdma
