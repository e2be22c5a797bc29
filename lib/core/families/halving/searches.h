// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/halving/tree.h"
#include "search/search.h"

#include <optional>

namespace gr::ud_cdma {

/// The halving tree on one symbol, in real numbers where they will do.
class tree_search : public hard_search, public soft_search
{
public:
    tree_search(std::shared_ptr<const halving> code, const search_step& step);

    finding nearest(const observation& symbol, const uint8_t* best, uint8_t* bits) override;
    void llrs(const observation& symbol, const uint8_t* best, float* llrs) override;

private:
    /// Calls `use(tree, chips)`, with the tree set to the symbol's gains.
    template <typename Use>
    auto with_tree(const observation& symbol, Use use);

    void admit(const observation& symbol, const uint8_t* word, float* llrs) const;

    const std::shared_ptr<const halving> d_code;
    const search_step d_step;
    std::optional<halving_tree<float>> d_real;
    std::optional<halving_tree<std::complex<float>>> d_complex;
    std::vector<std::complex<float>> d_gains;
    std::vector<uint8_t> d_rival;
};

} // namespace gr::ud_cdma
