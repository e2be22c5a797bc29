// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "search/first_descent.h"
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
    batch_search* rounding() { return d_rounding.get(); }

    /// Null if the plan has none.
    first_descent* descent() { return d_descent ? &*d_descent : nullptr; }

    /// Writes the nearest word that the steps find, and says what is known of it.
    finding nearest(const observation& symbol, uint8_t* bits);

    void llrs(const observation& symbol, float* llrs);

    /// As soft_search::llrs_of_all.
    bool llrs_of_all(const observation& first, size_t count, const float* noise_vars, float* llrs);

    /// Results are complete only after this; see search::flush. Returns the late ties.
    std::vector<const uint8_t*> flush(bool wanted);

private:
    struct stage {
        bool walks;  // the triangle
        bool proves; // or else finds nothing new
        std::unique_ptr<hard_search> search;
    };

    std::unique_ptr<hard_search> make_hard(const observation& symbol, const search_step& step);
    std::unique_ptr<soft_search> make_soft(const observation& symbol, const search_step& step);
    void prepare_triangle(const observation& symbol);
    void bound_by_rivals(const observation& symbol, float* llrs);

    const search_plan d_plan;
    std::unique_ptr<batch_search> d_rounding;
    std::optional<first_descent> d_descent;
    std::optional<triangle> d_triangle;
    bool d_triangle_is_ready = false;
    size_t d_paths_searched = 0;
    std::vector<stage> d_stages;
    std::unique_ptr<soft_search> d_soft;
    std::unique_ptr<rival_search> d_rivals;
    std::vector<uint8_t> d_best, d_rival;
};

} // namespace gr::ud_cdma
