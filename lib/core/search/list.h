// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "search/beam.h"
#include "search/gaussian_model.h"

namespace gr::ud_cdma {

/// LLRs from the words near the best one, clipped. They are max-log if it can visit all of those.
///
/// If not, they sum over the words that a beam keeps and over the paths that it drops, each of
/// which counts for as much as `gaussian_model` expects. So a search that may have missed the word
/// is not sure, and a hopeless one gives the LLRs of a linear filter.
class list_search : public soft_search
{
public:
    list_search(triangle& system, const search_step& step);

    void llrs(const observation& symbol, const uint8_t* best, float* llrs) override;

private:
    void note(const observation& symbol, const float* signs, double distance);
    void note_neighbours(const observation& symbol);
    void note_dropped(const frontier& paths, size_t path, bool plus, double likelihood);
    bool walk_beam(const observation& symbol, const gaussian_model& model, double reference);
    std::vector<double> dropped_means(const gaussian_model& model);
    void sum_up(const observation& symbol, double dropped, const std::vector<double>& means);
    double residual(const observation& symbol) const;

    triangle& d_system;
    const size_t d_least_width;
    depth_first d_depth_first;
    beam d_beam;
    std::vector<double> d_costs; // [bit][label]: the least distance
    aligned_floats d_nearest;
    double d_least = 0;
    std::vector<float> d_kept;          // [word][bit]: the signs of the beam's words
    std::vector<double> d_kept_costs;   // their distances
    std::vector<double> d_lost;         // the likelihood of the paths dropped at each depth
    std::vector<double> d_lost_by_byte; // [byte of a path][its value]: the same
};

} // namespace gr::ud_cdma
