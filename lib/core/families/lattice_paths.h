// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/layout.h"
#include "search/search.h"

namespace gr::ud_cdma {

/// The fast paths that every family has, through its NDA.
class lattice_paths : public family
{
public:
    explicit lattice_paths(std::shared_ptr<const layout> code) : d_layout(std::move(code)) {}

    const membership& members() const override { return *d_layout; }
    bool improve(const search_request& request, search_plan& plan) const override;
    std::unique_ptr<batch_search> make_rounding(const search_plan& plan) const override;
    std::unique_ptr<rival_search> make_rivals(int64_t points) const override;
    std::unique_ptr<hard_search> make_hard(const observation&,
                                           const search_step& step) const override;

    /// Null: its plans take soft output from the searches for any matrix.
    std::unique_ptr<soft_search> make_soft(const observation&, const search_step&) const override
    {
        return nullptr;
    }

protected:
    /// The plan that starts with up to `points` lattice points, and goes on with `steps`.
    static search_plan lattice_first(int64_t points, std::vector<search_step> steps);

    /// The cap on lattice points where codewords are rare among them.
    int64_t sparse_points(const search_request& request) const;

    /// For `search_plan::rivals`.
    int rival_points(bool dense_in_lattice) const;

    /// Makes the plan of `fast` for any matrix start with this lattice search.
    void list_after_lattice(const search_step& lattice, search_plan& plan) const;

private:
    const std::shared_ptr<const layout> d_layout;
};

} // namespace gr::ud_cdma
