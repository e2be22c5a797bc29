// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/list.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::ud_cdma {
namespace {

bool label_of(const observation& symbol, const float* signs, int bit)
{
    return (signs[bit] > 0) ^ (symbol.paired && bit % 2 && signs[bit - 1] > 0);
}

} // namespace

list_search::list_search(triangle& system, const search_step& step)
    : d_system(system), d_least_width(step.width), d_depth_first(system, step.cap),
      d_beam(system, step.width), d_nearest(system.stride())
{
}

void list_search::note(const observation& symbol, const float* signs, double distance)
{
    for (int bit = 0; bit < symbol.bits; ++bit) {
        double& cost = d_costs[2 * bit + label_of(symbol, signs, bit)];
        cost = std::min(cost, distance);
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

double list_search::residual(const observation& symbol) const
{
    std::vector<uint8_t> word(symbol.bits);
    for (int bit = 0; bit < symbol.bits; ++bit)
        word[bit] = d_nearest[bit] > 0;
    return symbol.residual(word.data());
}

void list_search::note_dropped(const frontier& paths, size_t path, bool plus, double likelihood)
{
    const size_t depth = paths.depth;
    d_lost[depth] += likelihood;
    for (size_t first = 0; first <= depth; first += 8) {
        uint8_t byte = paths.paths[first / paths.block_bits][path] >> first % paths.block_bits;
        byte |= (plus && first + 8 > depth) << depth % 8;
        d_lost_by_byte[256 * (first / 8) + byte] += likelihood;
    }
}

/// Keeps the beam's words, and the likelihood of what it drops, over that of the `reference` score.
bool list_search::walk_beam(const observation& symbol, const gaussian_model& model,
                            double reference)
{
    // Ten thousand paths under the least move no LLR of 12. Single precision holds the greatest.
    constexpr float least_score = -24, greatest_score = 80;
    const size_t levels = d_system.levels();
    const double radius = d_least + 2 * symbol.noise_var * tuning::max_list_llr;
    d_kept.clear();
    d_kept_costs.clear();
    d_lost.assign(levels, 0);
    d_lost_by_byte.assign(256 * ((levels + 7) / 8), 0);
    d_beam.on_drop = [&](const frontier& paths, float from, float to) {
        const double at_zero = model.score_of_path(paths.level(), 0) - reference;
        to = std::min<double>(to, (at_zero - least_score) * model.temperature());
        for (const bool plus : {false, true}) {
            for (size_t path = 0; path < paths.size; ++path) {
                const float distance = paths.children[plus][path];
                if (from <= distance && distance < to) {
                    const float score = at_zero - distance / model.temperature();
                    note_dropped(paths, path, plus, std::exp(std::min(score, greatest_score)));
                }
            }
        }
    };
    return d_beam.walk(radius, [&](const float* signs, double distance) {
        note(symbol, signs, distance);
        d_kept.insert(d_kept.end(), signs, signs + symbol.bits);
        d_kept_costs.push_back(distance);
        return radius;
    });
}

/// The mean of each sign over the dropped paths: a path's own, or the model's if it had none yet.
std::vector<double> list_search::dropped_means(const gaussian_model& model)
{
    std::vector<double> means = model.mean_signs(d_system.spreads());
    const double all = std::accumulate(d_lost.begin(), d_lost.end(), 0.0);
    double decided = 0;
    for (size_t depth = d_system.levels(); all > 0 && depth-- > 0;) {
        decided += d_lost[depth];
        double plus = 0;
        double* by_value = &d_lost_by_byte[depth / 8 * 256]; // its highest bit is summed out
        for (size_t value = 0, half = 1 << depth % 8; value < half; ++value) {
            plus += by_value[half + value];
            by_value[value] += by_value[half + value];
        }
        double& mean = means[d_system.bit(d_system.levels() - 1 - depth)];
        mean = std::clamp((2 * plus - decided + (all - decided) * mean) / all, -1.0, 1.0);
    }
    return means;
}

/// Turns the least distances into those that the sums of likelihoods amount to, less the nearest
/// word's. `dropped` is the likelihood of the dropped paths over that of the nearest word.
void list_search::sum_up(const observation& symbol, double dropped,
                         const std::vector<double>& means)
{
    const double temperature = 2 * symbol.noise_var;
    std::vector<double> sums(d_costs.size());
    for (size_t word = 0; word < d_kept_costs.size(); ++word) {
        const double likelihood = std::exp((d_least - d_kept_costs[word]) / temperature);
        for (int bit = 0; bit < symbol.bits; ++bit)
            sums[2 * bit + label_of(symbol, &d_kept[word * symbol.bits], bit)] += likelihood;
    }
    for (int bit = 0; bit < symbol.bits; ++bit) {
        const double mean = symbol.paired && bit % 2 ? -means[bit] * means[bit - 1] : means[bit];
        for (int label = 0; label < 2; ++label) {
            double& cost = d_costs[2 * bit + label];
            const double found =
                std::max(sums[2 * bit + label], std::exp((d_least - cost) / temperature));
            cost = -temperature * std::log(found + dropped * (1 + (label ? mean : -mean)) / 2);
        }
    }
}

void list_search::llrs(const observation& symbol, const uint8_t* best, float* llrs)
{
    constexpr double overwhelming = 100; // a score beside which any other counts for nothing
    const double temperature = 2 * symbol.noise_var;
    double limit = tuning::max_list_llr;
    const auto visit = [&](const float* signs, double distance) {
        note(symbol, signs, distance);
        return d_least + temperature * limit;
    };
    d_costs.assign(2 * symbol.bits, infinity);
    d_least = infinity;
    const float* start = d_beam.signs_of(best);
    if (!d_depth_first.walk(visit(start, d_system.distance(start)), visit)) {
        const gaussian_model model(d_system, symbol);
        const double all = model.score_of_all(),
                     own = model.score_of_word(d_least, residual(symbol));
        const double reference = std::max(all, own);
        // A narrow beam would drop much that a wider one has already ruled out.
        const size_t paths = own - all < tuning::decisive_log_odds ? symbol.paths_searched : 0;
        d_beam.width = std::clamp(paths, d_least_width, tuning::widest_list);
        if (!walk_beam(symbol, model, reference)) {
            note_neighbours(symbol);
            const double left = residual(symbol),
                         lead = reference - model.score_of_word(d_least, left);
            const double dropped = std::accumulate(d_lost.begin(), d_lost.end(), 0.0);
            double odds = dropped * std::exp(std::min(lead, overwhelming));
            if (symbol.best_is_proved && !symbol.priors) // then no dropped word is nearer
                odds *= symbol.chance_of(left);
            sum_up(symbol, odds, dropped_means(model));
            if (!symbol.is_plausible(left))
                limit = tuning::misfit_llr;
        }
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
