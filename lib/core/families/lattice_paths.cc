// SPDX-License-Identifier: GPL-3.0-or-later
// Which searches decode a family's code, and their caps. halving/family.cc adds to them.

#include "families/lattice_paths.h"
#include "families/first_try.h"
#include "families/lattice_search.h"

#include <algorithm>

namespace gr::ud_cdma {

bool lattice_paths::improve(const search_request& request, search_plan& plan) const
{
    const std::string& name = request.detector;
    // With no more users than chips, codewords lie far apart in the lattice, and other searches are
    // quick.
    const bool overloaded = d_layout->users() > d_layout->chips;
    if (name == "nda")
        plan = {1, {}};
    else if ((name == "fda-plus" || name == "ml") && request.channel == channel_kind::unit)
        plan = lattice_first(overloaded ? sparse_points(request) : 1, plan.steps);
    else if (name == "fast")
        plan.rivals = rival_points(request);
    return name != "fda";
}

int lattice_paths::rival_points(const search_request& request) const
{
    // Up to 16 chips, the soft searches find the rivals themselves. Beyond, these points add a
    // tenth to their time.
    const int chips = d_layout->chips;
    const bool on_lattice = request.channel == channel_kind::unit && !request.priors;
    return on_lattice && chips > 16 && d_layout->users() > chips ? 16 * chips : 0;
}

search_plan lattice_paths::lattice_first(int64_t points, std::vector<search_step> steps)
{
    if (points > 1)
        steps.insert(steps.begin(), {"lattice", points});
    // So few that the search would find the same.
    return {int(std::min<int64_t>(1 + points / 8, first_try::most_points)), steps};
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

std::unique_ptr<batch_search> lattice_paths::make_first_try(const search_plan& plan) const
{
    return std::make_unique<first_try>(d_layout, 0, plan.first_try, !plan.steps.empty());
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
