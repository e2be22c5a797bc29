// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "search/search.h"
#include "search/triangle.h"

#include <optional>

namespace gr::ud_cdma {

/// Carries out one plan. Each search is set up when a symbol first needs it.
class chain
{
public:
    chain(const code& code, const search_request& request);

    /// Null if the plan has none.
    batch_search* first_try() { return d_first_try.get(); }

    /// Writes the nearest word that the steps find, and says whether it is proved so.
    bool nearest(const observation& symbol, uint8_t* bits);

    void llrs(const observation& symbol, float* llrs);

    /// Results are complete only after this; see search::flush.
    void flush(bool wanted);

private:
    std::unique_ptr<hard_search> make_hard(const observation& symbol, const search_step& step);
    std::unique_ptr<soft_search> make_soft(const observation& symbol, const search_step& step);
    void prepare_triangle(const observation& symbol);

    const search_plan d_plan;
    std::unique_ptr<batch_search> d_first_try;
    std::optional<triangle> d_triangle;
    bool d_triangle_is_ready = false;
    std::vector<bool> d_walks; // the steps that need it
    std::vector<std::unique_ptr<hard_search>> d_steps;
    std::unique_ptr<soft_search> d_soft;
    std::vector<uint8_t> d_best, d_rival;
};

} // namespace gr::ud_cdma
