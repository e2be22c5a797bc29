// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "search/chain.h"

namespace gr::ud_cdma {

/// Decodes nearly equal gains with a family's searches for the unit channel.
///
/// It projects the chips so that most gains are near 1, tries each sign of the few users that are
/// far off, then subtracts what the other deviations explain and decodes again.
class near_equal_search : public hard_search
{
public:
    /// `step.cap` users at most count as far off.
    near_equal_search(const observation& example, const search_step& step);

    finding nearest(const observation& symbol, const uint8_t* best, uint8_t* bits) override;

private:
    bool project(const observation& symbol);
    void write_guesses(size_t far);
    void decode(const observation& symbol, const float* chips);
    void consider(const observation& symbol, const uint8_t* decoded, bool tied = false);
    void refine(const observation& symbol);

    const code& d_code;
    const search_step d_step;
    const size_t d_chips, d_users;
    chain d_unit;
    std::vector<std::complex<float>> d_ones;
    std::vector<uint8_t> d_turned; // the users whose projected gain is near -1
    std::vector<int> d_far;        // the furthest first
    aligned_floats d_deviations;
    std::vector<float> d_projected, d_guesses;
    std::vector<uint8_t> d_decoded, d_word, d_best;
    std::vector<uint32_t> d_rejects;
    double d_least = 0;
    bool d_tied = false; // another word is as near as `d_best`
};

} // namespace gr::ud_cdma
