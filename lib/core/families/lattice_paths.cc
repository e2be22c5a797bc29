// SPDX-License-Identifier: GPL-3.0-or-later
// Which searches decode a family's code, and their caps. halving/family.cc adds to them.

#include "families/lattice_paths.h"
#include "families/lattice_rounding.h"
#include "families/lattice_search.h"

#include <algorithm>

namespace gr::ud_cdma {
namespace {

/// Where the lattice search has failed, the noise is so great that the widest beams seldom succeed.
void narrow_beams(std::vector<search_step>& steps)
{
    constexpr int64_t most_paths = 4096; // which take about as long as that search
    for (search_step& step : steps)
        if (step.search == "widening")
            step.cap = std::min(step.cap, most_paths);
}

} // namespace

bool lattice_paths::improve(const search_request& request, search_plan& plan) const
{
    const std::string& name = request.detector;
    // With no more users than chips, codewords lie far apart in the lattice, and other searches are
    // quick.
    const bool overloaded = d_layout->users() > d_layout->chips;
    const bool unit = request.channel == channel_kind::unit;
    if (name == "nda")
        plan = {1, {}};
    else if ((name == "fda-plus" || name == "ml") && unit)
        plan = lattice_first(overloaded ? sparse_points(request) : 1, plan.steps);
    else if (name == "fast" && unit && overloaded)
        list_after_lattice({"lattice", sparse_points(request)}, plan);
    return name != "fda";
}

void lattice_paths::list_after_lattice(const search_step& lattice, search_plan& plan) const
{
    if (plan.steps[0].search != "near-equal") // so few bits that a depth-first search is exact
        return;
    plan.steps[0] = lattice;
    narrow_beams(plan.steps);
    plan.rivals = rival_points(false);
}

int lattice_paths::rival_points(bool dense_in_lattice) const
{
    // Up to 16 chips, the soft searches find the rivals themselves. Beyond, these points add at
    // most a tenth to their time; a codeword costs far more than a point that is none.
    const int chips = d_layout->chips;
    return chips > 16 ? (dense_in_lattice ? 16 : 128) * chips : 0;
}

search_plan lattice_paths::lattice_first(int64_t points, std::vector<search_step> steps)
{
    if (points > 1) {
        narrow_beams(steps);
        steps.insert(steps.begin(), {"lattice", points});
    }
    // So few that the search would find the same.
    return {int(std::min<int64_t>(1 + points / 8, lattice_rounding::most_points)), steps};
}

int64_t lattice_paths::sparse_points(const search_request& request) const
{
    if (request.max_tries)
        return request.max_tries;
    // Up to 16 chips, about the time of the search that follows. Beyond, each fourfold gains some
    // 0.3 dB on a dense code, so time sets the cap: tens of milliseconds on pure noise.
    const int chips = d_layout->chips;
    const int points = chips <= 8    ? 64
                       : chips <= 16 ? 1024
                       : chips <= 32 ? 1 << 16
                                     : (1 << 24) / chips;
    return request.detector == "ml" ? 4 * points : points;
}

std::unique_ptr<batch_search> lattice_paths::make_rounding(const search_plan& plan) const
{
    return std::make_unique<lattice_rounding>(d_layout, 0, plan.rounding_points,
                                              !plan.steps.empty());
}

std::unique_ptr<rival_search> lattice_paths::make_rivals(int64_t points) const
{
    return std::make_unique<lattice_search>(d_layout, points);
}

std::unique_ptr<hard_search> lattice_paths::make_hard(const observation&,
                                                      const search_step& step) const
{
    return std::make_unique<lattice_search>(d_layout, step.cap);
}

} // namespace gr::ud_cdma
