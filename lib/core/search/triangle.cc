// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/triangle.h"
#include "search/gram.h"

#include <gnuradio/ud_cdma/interruption.h>

#include <algorithm>
#include <numeric>

namespace gr::ud_cdma {

triangle::triangle(const observation& example)
    : d_factor(example.bits), d_imaginary(stride()), d_matched(stride()), d_targets(example.bits),
      d_energy(example.code->bit_energy() * example.bits)
{
    if (!example.dense && !example.priors)
        form_gram(example.code->real_row(0), example.code->chips(), bits(), false, d_scratch,
                  d_factor.gram.data());
}

/// C'C stays, and the factorisation multiplies it by the gains as it goes.
void triangle::load_separable(const observation& symbol, bool changed)
{
    for (size_t bit = 0; changed && bit < bits(); ++bit) {
        d_factor.real[bit] = symbol.gains[bit].real();
        d_factor.imaginary[bit] = symbol.gains[bit].imag();
    }
    std::fill(d_imaginary.begin(), d_imaginary.end(), 0.0f);
    for (int part = 0; part < symbol.parts(); ++part)
        add_weighted_rows(symbol.code->real_row(0), symbol.code->chips(), stride(),
                          symbol.chips + part, symbol.parts(),
                          part ? d_imaginary.data() : d_matched.data());
    for (size_t bit = 0; bit < bits(); ++bit)
        d_matched[bit] =
            d_factor.real[bit] * d_matched[bit] + d_factor.imaginary[bit] * d_imaginary[bit];
}

/// A prior L is one more row: sqrt(noise_var |L| / 2) times x - sign(L), or for a pair x0 +- x1.
void triangle::load_dense(const observation& symbol, bool changed)
{
    const float* matrix = symbol.matrix(d_matrix);
    add_weighted_rows(matrix, symbol.rows, stride(), symbol.chips, 1, d_matched.data());
    if (!changed)
        return;
    form_gram(matrix, symbol.rows, bits(), symbol.circular, d_scratch, d_factor.gram.data());
    d_factor.circular = symbol.circular && !symbol.priors;
    const auto gram = [&](size_t row, size_t column) -> float& {
        return d_factor.gram[row * stride() + column];
    };
    for (size_t bit = 0; symbol.priors && bit < bits(); ++bit) {
        const float pull = symbol.noise_var * symbol.priors[bit] / 2;
        gram(bit, bit) += std::abs(pull);
        if (symbol.paired && bit % 2) {
            gram(bit - 1, bit - 1) += std::abs(pull);
            gram(bit - 1, bit) = gram(bit, bit - 1) += pull;
        } else {
            d_matched[bit] += pull;
        }
    }
    for (size_t bit = 0; bit < bits(); ++bit)
        d_factor.real[bit] = gram(bit, bit) > 0;
}

void triangle::prepare(const observation& symbol)
{
    const float energy = symbol.code->bit_energy();
    const float regulariser =
        std::clamp<float>(symbol.noise_var, tuning::least_regulariser * energy, energy);
    const bool changed =
        symbol.priors || symbol.channel_id != d_channel_id || regulariser != d_factor.regulariser;
    std::fill(d_matched.begin(), d_matched.end(), 0.0f);
    if (symbol.dense || symbol.priors)
        load_dense(symbol, changed);
    else
        load_separable(symbol, changed);
    if (changed) {
        d_channel_id = symbol.channel_id;
        d_factor.regulariser = regulariser;
        d_factor.factor();
        d_spreads.clear();
        tables.entries = 0;
    }
    d_unexplained = d_matched;
    d_factor.solve(d_unexplained.data(), d_targets.data());
}

const std::vector<float>& triangle::spreads()
{
    std::vector<float> column(levels());
    while (d_spreads.size() < bits()) {
        check_interruption();
        std::fill(d_unexplained.begin(), d_unexplained.end(), 0.0f);
        d_unexplained[d_spreads.size()] = 1;
        d_factor.solve(d_unexplained.data(), column.data());
        d_spreads.push_back(std::inner_product(column.begin(), column.end(), column.begin(), 0.0f));
    }
    return d_spreads;
}

float triangle::flip_cost(size_t bit, const float* signs) const
{
    float left = d_matched[bit];
    for (size_t other = 0; other < bits(); ++other)
        left -= other == bit ? 0 : coupling(bit, other) * signs[other];
    return 4 * signs[bit] * left;
}

} // namespace gr::ud_cdma
