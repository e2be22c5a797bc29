// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/list.h"

#include <algorithm>

namespace gr::ud_cdma {

list_search::list_search(const triangle& system, const search_step& step)
    : d_system(system), d_step(step), d_depth_first(system, step.cap), d_beam(system, step.width),
      d_nearest(system.stride())
{
}

void list_search::note(const observation& symbol, const float* signs, double distance)
{
    for (int bit = 0; bit < symbol.bits; ++bit) {
        const bool label = (signs[bit] > 0) ^ (symbol.paired && bit % 2 && signs[bit - 1] > 0);
        d_costs[2 * bit + label] = std::min(d_costs[2 * bit + label], distance);
    }
    if (distance < d_least) {
        d_least = distance;
        std::copy_n(signs, symbol.bits, d_nearest.begin());
    }
}

/// For each sign of the nearest word: the word with it turned, alone or with its best partner.
void list_search::note_neighbours(const observation& symbol)
{
    aligned_floats signs = d_nearest;
    const double distance = d_least;
    std::vector<float> alone(symbol.bits);
    for (int bit = 0; bit < symbol.bits; ++bit)
        alone[bit] = d_system.flip_cost(bit, signs.data());
    for (int bit = 0; bit < symbol.bits; ++bit) {
        int partner = bit;
        float more = 0;
        for (int other = 0; other < symbol.bits; ++other) {
            const float cost =
                alone[other] + 8 * signs[bit] * signs[other] * d_system.coupling(bit, other);
            if (other != bit && cost < more)
                partner = other, more = cost;
        }
        for (bool back : {false, true}) {
            signs[bit] *= -1;
            signs[partner] *= partner == bit ? 1 : -1;
            if (!back)
                note(symbol, signs.data(), distance + alone[bit] + more);
        }
    }
}

void list_search::llrs(const observation& symbol, const uint8_t* best, float* llrs)
{
    const double temperature = 2 * symbol.noise_var;
    double limit = tuning::surest_listed_llr, nearest_walked = infinity;
    const auto visit = [&](const float* signs, double distance) {
        note(symbol, signs, distance);
        nearest_walked = std::min(nearest_walked, distance);
        return d_least + temperature * tuning::surest_listed_llr;
    };
    d_costs.assign(2 * symbol.bits, infinity);
    d_least = infinity;
    const float* start = d_beam.signs_of(best);
    note(symbol, start, d_system.distance(start));
    if (!d_depth_first.walk(d_least + temperature * limit, visit)) {
        const bool complete = d_beam.walk(d_least + temperature * limit, visit);
        if (nearest_walked > d_least + 1e-4 * (1 + d_least))
            limit = std::min(limit, d_step.unseen_gap / temperature);
        note_neighbours(symbol);
        std::vector<uint8_t> word(symbol.bits);
        for (int bit = 0; bit < symbol.bits; ++bit)
            word[bit] = d_nearest[bit] > 0;
        if (!complete && !symbol.is_plausible(symbol.residual(word.data())))
            limit = std::min<double>(limit, tuning::doubtful_llr);
    }

    std::fill_n(llrs, symbol.bits, 0.0f);
    for (size_t level = 0; level < d_system.levels(); ++level) {
        const int bit = d_system.bit(level);
        const double prior = symbol.priors ? symbol.priors[bit] : 0;
        const double llr = (d_costs[2 * bit] - d_costs[2 * bit + 1]) / temperature;
        llrs[bit] = std::clamp(llr, std::min(-limit, prior), std::max(limit, prior));
    }
}

} // namespace gr::ud_cdma
