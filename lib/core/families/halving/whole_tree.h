// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/halving/searches.h"
#include "families/halving/tree_walk.h"

namespace gr::ud_cdma {

/// Every word of a code of up to 16 chips, with any gains and priors.
///
/// It gathers symbols, and writes their results when it has enough or on `flush`.
class whole_tree : public hard_search, public soft_search
{
public:
    /// As a hard search, it takes codes of up to 8 chips.
    whole_tree(std::shared_ptr<const halving> structure, const observation& example,
               const search_step& step);

    finding nearest(const observation& symbol, const uint8_t* best, uint8_t* bits) override;
    void llrs(const observation& symbol, const uint8_t* best, float* llrs) override;
    bool llrs_of_all(const observation& first, size_t count, const float* noise_vars,
                     float* llrs) override;
    void flush(bool wanted) override;

private:
    void add(const observation& symbol, void* out);

    void look_for_tie(size_t symbol, uint8_t* bits);

    const tree_tables d_code;
    const observation d_example;
    tree_search d_one_by_one; // for the close calls
    tree_job d_job;
    std::vector<float> d_chips, d_noise_vars, d_priors, d_results, d_close;
    std::vector<std::complex<float>> d_gains;
    std::vector<void*> d_outputs;
};

} // namespace gr::ud_cdma
