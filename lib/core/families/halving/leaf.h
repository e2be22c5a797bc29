// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_kernels.h"
#include "families/halving/halving.h"

#include <complex>

namespace gr::ud_cdma {

/// The code of up to 8 chips at the foot of the halving tree, solved exactly.
///
/// It is a Hadamard matrix and at most five seed columns. For each of the 32 patterns of seed
/// marks, one to a lane, a Walsh transform leaves each other user alone in its own dimension.
/// `Number` is float or std::complex<float>. The tests hold it to exhaustive search.
class leaf
{
public:
    static constexpr int patterns = 1 << leaf_seeds;

    /// The leaf whose slots start at `first_slot`, with gains of 1.
    leaf(const halving& code, int first_slot);

    /// `gains` is for all of the code's slots.
    template <typename Number>
    void set_gains(const Number* gains);

    /// The squared distance to the nearest word.
    template <typename Number>
    float nearest(const Number* counts);

    /// The marks of that word, for each of the leaf's slots.
    void write_marks(uint8_t* marks) const;

    /// The same for another word that is at most `margin` further, if there is one.
    bool write_rival(float margin, uint8_t* marks) const;

    /// Max-log costs over many counts, with one reduction across lanes in place of one for each:
    /// start, then `nearest` and `gather` for each, then finish, which writes costs[slot][mark].
    void start_gathering();
    /// Takes in the words of the last `nearest`, with `offset` added to their distances.
    void gather(float offset);
    void finish_gathering(float* costs) const;

    /// [0] is the real part and [1] the imaginary one, in the Walsh domain.
    struct tables {
        alignas(64) float seeded[2][leaf_chips][patterns]; // what the seed users add
        alignas(64) float barred[patterns];                // far_away if it marks a silent slot
        alignas(64) float totals[patterns];
        alignas(64) float seed_marks[leaf_seeds][patterns];
        alignas(64) float by_pattern[patterns];                  // the least that was gathered
        alignas(64) float by_mark[leaf_chips][2][widest_vector]; // the same, for the Walsh users
        float seed_columns[leaf_chips][leaf_seeds];
        float gains[2][leaf_chips], seed_gains[2][leaf_seeds], counts[2][leaf_chips];
        int chips, seeds, parts;
    };

private:
    template <typename Number>
    void transform(const Number* counts);

    void write_marks(size_t pattern, uint8_t* marks) const;
    float past_halfway(size_t pattern, int user) const;

    tables d_tables = {};
    int d_first_slot;
    int d_heard_seeds = -1; // a bit for each
};

/// All of a code's leaves, in the order of their slots.
std::vector<leaf> make_leaves(const halving& code);

} // namespace gr::ud_cdma
