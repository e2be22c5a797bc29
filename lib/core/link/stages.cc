// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/complex_math.h"

#include <gnuradio/ud_cdma/link_stages.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace gr::ud_cdma {
namespace {

constexpr double deep_fade = 1e-4; // of the mean power; in such a null a gain is mostly its error
constexpr size_t level_run = 32;   // symbols that share a noise level, and so a filter
constexpr double steps_per_decade = 5; // of the noise level: 2 dB each
constexpr size_t leak_run = 128;       // symbols, whose mean variance is good to 10%
constexpr double most_leak = 0.8;      // which keeps the division by what is left of it safe
constexpr double by_chance = 0.05;     // the error of a share that is measured on one such run

/// The sum of a[i] * b[i].
float sum_of_products(const float* a, const float* b, size_t count)
{
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < count; ++i)
        sum += a[i] * b[i];
    return sum;
}

size_t place_of(const symbol_places& layout, size_t chip)
{
    if (size_t(layout.places[chip]) >= layout.chips)
        throw std::invalid_argument("expected places among the chips");
    return layout.places[chip];
}

} // namespace

double fit_timing_lines(const timing_table& table, double offset, double most, double* late)
{
    // Two priors, a chip and half the greatest clock offset, hold lines that are unsure.
    double rise = 0, spread = 4 / (most * most);
    std::vector<double> middles(table.radios);
    const auto place = [&](size_t i) { return table.first + table.block * (i + 0.5); };
    for (size_t radio = 0; radio < table.radios; ++radio) {
        const double* errors = table.errors + radio * table.blocks;
        const double* weights = table.weights + radio * table.blocks;
        double total = 1, moment = 0;
        for (size_t i = 0; i < table.blocks; ++i)
            total += weights[i], moment += weights[i] * place(i);
        middles[radio] = moment / total;
        late[radio] = std::reduce(errors, errors + table.blocks) / total;
        for (size_t i = 0; i < table.blocks; ++i) {
            const double span = place(i) - middles[radio];
            rise += errors[i] * span, spread += weights[i] * span * span;
        }
    }
    if (!std::isfinite(std::reduce(late, late + table.radios, rise / spread))) { // wild samples
        std::fill_n(late, table.radios, 0);
        return 0;
    }
    const double slower = std::clamp(offset + rise / spread, -most, most) - offset;
    for (size_t radio = 0; radio < table.radios; ++radio)
        late[radio] = std::clamp(late[radio], -1.0, 1.0) - slower * middles[radio];
    return slower;
}

void combine_antennas(const std::vector<antenna_chips>& antennas, size_t slots,
                      std::complex<float>* combined, double* snrs)
{
    const size_t tracked = antennas[0].tracker->gains().size();
    std::vector<double> total(tracked);
    for (const antenna_chips& own : antennas) {
        for (size_t s = 0; s < tracked; ++s)
            snrs[s] = std::norm(own.tracker->gains()[s]) / own.noise[s];
        const double least = deep_fade * std::reduce(snrs, snrs + tracked) / tracked + 1e-30;
        for (size_t s = 0; s < tracked; ++s, ++snrs)
            total[s] += * snrs += least;
    }
    std::vector<std::complex<float>> weights(slots), part;
    for (const antenna_chips& own : antennas) {
        for (size_t s = 0; s < slots; ++s)
            weights[s] = std::conj(std::complex<double>(own.tracker->gains()[s])) /
                         (own.noise[s] * total[s]);
        part.resize(&own == &antennas[0] ? 0 : slots * gain_tracker::slot);
        std::complex<float>* const out = part.empty() ? combined : part.data();
        if (own.less)
            std::transform(own.chips, own.chips + slots * gain_tracker::slot, own.less, out,
                           std::minus());
        scale_by_slots(weights.data(), slots, own.less ? out : own.chips, out);
        std::transform(part.begin(), part.end(), combined, combined, std::plus());
    }
}

error_powers errors_at(const uint32_t* places, size_t count, const std::complex<float>* errors,
                       const std::complex<float>* sent)
{
    double whole = 0, real = 0, in_phase = 0, energy = 0;
    for (size_t i = 0; i < count; ++i) {
        const std::complex<double> error = errors[places[i]], chip = sent[places[i]];
        const double along = times(error, std::conj(chip)).real();
        whole += std::norm(error);
        real += error.real() * error.real();
        in_phase += along * along;
        energy += std::norm(chip);
    }
    return {whole / count, 2 * real / count, 2 * in_phase / energy};
}

void take_symbols(const symbol_places& layout, const std::complex<float>* chips,
                  std::complex<float>* symbols)
{
    for (size_t i = 0; i < layout.count; ++i)
        symbols[i] = times(chips[place_of(layout, i)], std::conj(layout.scrambler[i]));
}

void put_symbols(const symbol_places& layout, const std::complex<float>* symbols,
                 std::complex<float>* chips)
{
    for (size_t i = 0; i < layout.count; ++i)
        chips[place_of(layout, i)] = times(symbols[i], layout.scrambler[i]);
}

void noise_scales(const double* noise_vars, size_t symbols, float* scales)
{
    std::vector<double> levels;
    for (size_t first = 0; first < symbols; first += level_run) {
        const double* run = noise_vars + first;
        const double most = *std::max_element(run, run + std::min(level_run, symbols - first));
        levels.push_back(most > 0 ? std::log10(most) : 0);
    }
    std::vector<double> sorted = levels;
    const auto median = sorted.begin() + sorted.size() / 2;
    std::nth_element(sorted.begin(), median, sorted.end());
    for (double& level : levels)
        level = std::round(steps_per_decade * (level - *median));

    for (size_t run = 0, first = 0; run < levels.size(); ++run) {
        if (run + 1 < levels.size() && levels[run + 1] == levels[run])
            continue;
        const size_t end = std::min((run + 1) * level_run, symbols);
        const double sum = std::reduce(noise_vars + first, noise_vars + end);
        std::fill(scales + first, scales + end, std::sqrt((end - first) / sum));
        first = end;
    }
}

double remove_leaks(const posterior& found, std::complex<float>* means)
{
    double leaks = 0;
    for (size_t first = 0; first < found.symbols; first += leak_run) {
        const size_t count = std::min(leak_run, found.symbols - first), bits = count * found.bits;
        const float* signs = found.signs + first * found.bits;
        // The slope of a posterior mean is its variance over that of the noise.
        const double variance = (bits - sum_of_products(signs, signs, bits)) * found.energy;
        const double noise =
            2 * std::reduce(found.noise_vars + first, found.noise_vars + first + count);
        const float leak = std::min(variance / noise, most_leak), gain = 1 / (1 - leak);
        leaks += leak * count;

        const size_t size = 2 * count * found.chips;
        const auto* heard = reinterpret_cast<const float*>(found.heard + first * found.chips);
        auto* own = reinterpret_cast<float*>(means + first * found.chips);
        for (size_t i = 0; i < size; ++i)
            own[i] = (own[i] - leak * heard[i]) * gain;
        // The leak is only an estimate, and too great a one would blow the noise up. But what was
        // heard holds the chips once, and so must hold their means once: no less.
        const double held =
            sum_of_products(own, heard, size) / (sum_of_products(own, own, size) + 1e-30);
        const float share = std::clamp(held + by_chance, 0.0, 1.0);
        for (size_t i = 0; i < size; ++i)
            own[i] *= share;
    }
    return leaks / found.symbols;
}

} // namespace gr::ud_cdma
