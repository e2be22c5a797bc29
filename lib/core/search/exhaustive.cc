// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/exhaustive.h"
#include "search/soft_minimum.h"

namespace gr::ud_cdma {

/// Each bit doubles the table. What it adds is linear in the earlier bits, so doubles likewise.
void exhaustive_search::tabulate(const observation& symbol)
{
    const float* matrix = symbol.matrix(d_matrix);
    const auto entry = [&](int row, int bit) -> double {
        return matrix[row * padded(symbol.bits) + bit];
    };
    std::vector<double> left(symbol.chips, symbol.chips + symbol.rows); // by the word of zeros
    for (int row = 0; row < symbol.rows; ++row)
        for (int bit = 0; bit < symbol.bits; ++bit)
            left[row] += entry(row, bit);
    d_costs.assign(size_t(1) << symbol.bits, 0);
    d_steps.resize(d_costs.size() / 2);
    for (int bit = 0; bit < symbol.bits; ++bit) {
        d_steps[0] = 0;
        for (int row = 0; row < symbol.rows; ++row)
            d_steps[0] += 4 * entry(row, bit) * (entry(row, bit) - left[row]);
        for (int earlier = 0; earlier < bit; ++earlier) {
            double overlap = 0;
            for (int row = 0; row < symbol.rows; ++row)
                overlap += 8 * entry(row, bit) * entry(row, earlier);
            for (size_t word = 0, half = size_t(1) << earlier; word < half; ++word)
                d_steps[half + word] = d_steps[word] + overlap;
        }
        for (size_t word = 0, half = size_t(1) << bit; word < half; ++word)
            d_costs[half + word] = d_costs[word] + d_steps[word];
    }
    for (size_t word = 0; symbol.paired && word < d_costs.size(); ++word)
        if (const size_t label = word ^ (word & 0x55555555) << 1; label < word)
            std::swap(d_costs[word], d_costs[label]);
}

void exhaustive_search::llrs(const observation& symbol, const uint8_t*, float* llrs)
{
    tabulate(symbol);
    const double temperature = 2 * symbol.noise_var;
    for (int bit = 0; symbol.priors && bit < symbol.bits; ++bit)
        for (size_t word = 0; word < d_costs.size(); ++word)
            d_costs[word] -= temperature * symbol.priors[bit] * (word >> bit & 1);
    for (int bit = symbol.bits; bit-- > 0;) { // each is summed out in its turn, halving the table
        const size_t half = size_t(1) << bit;
        double costs[2];
        for (size_t label = 0; label < 2; ++label) {
            const double* words = &d_costs[label * half];
            costs[label] = *std::min_element(words, words + half);
            double sum = 0;
            for (size_t word = 0; word < half; ++word)
                if (const double gap = words[word] - costs[label]; gap < 30 * temperature)
                    sum += std::exp(-gap / temperature);
            costs[label] -= temperature * std::log(sum);
        }
        llrs[bit] = (costs[0] - costs[1]) / temperature;
        for (size_t word = 0; word < half; ++word)
            merge_cost(d_costs[word], d_costs[half + word], temperature);
    }
}

} // namespace gr::ud_cdma
