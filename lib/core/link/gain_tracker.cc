// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/complex_math.h"

#include <gnuradio/ud_cdma/gain_tracker.h>

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace gr::ud_cdma {
namespace {

using complex = gain_tracker::complex;
constexpr size_t slot = gain_tracker::slot;

constexpr size_t noise_pilots = 128;  // each way, which make the noise's estimate good to 7%
constexpr double least_noise = 1e-3;  // beside a pilot's power, as it is heard
constexpr double silence = 1e-15;     // the noise of an antenna that gives only zeros
constexpr double least_evidence = 40; // noise alone gives under 15
constexpr double least_weight = 1e-7; // of the mean, so that no rounding leaves a sum of 0
constexpr float pulse_slope = 0.89f;  // of the raised cosine, one chip from its peak

/// Sums around each value, with weights that fall from 1 to 0 at any reach, in constant time.
template <typename Value>
class triangles
{
public:
    triangles(const std::vector<Value>& values, size_t most_reach)
        : d_margin(most_reach), d_twice(values.size() + 2 * d_margin + 1)
    {
        std::copy(values.begin(), values.end(), d_twice.begin() + d_margin + 1);
        for (int pass = 0; pass < 2; ++pass)
            std::partial_sum(d_twice.begin(), d_twice.end(), d_twice.begin());
    }

    /// Times `reach`.
    Value operator()(size_t index, size_t reach) const
    {
        const Value* at = &d_twice[d_margin + index];
        return *(at + reach) - 2.0 * *at + *(at - reach);
    }

private:
    const size_t d_margin;
    std::vector<Value> d_twice;
};

} // namespace

gain_tracker::gain_tracker(std::vector<uint32_t> pilots) : d_pilots(std::move(pilots))
{
    if (d_pilots.empty() || !std::is_sorted(d_pilots.begin(), d_pilots.end()))
        throw std::invalid_argument("expected the pilots' places, rising");
    // Every slot must have pilots within reach.
    size_t last = 0;
    for (size_t place : d_pilots)
        d_least_reach =
            std::max(d_least_reach, place / slot + 1 - std::exchange(last, place / slot));
    d_noise_reach = std::max(d_least_reach, noise_pilots * (last + 1) / d_pilots.size());
}

void gain_tracker::fit(const complex* heard, const complex* expected, size_t slots, float unknown,
                       size_t data_start)
{
    if (slots * slot <= d_pilots[0])
        throw std::invalid_argument("expected chips that reach the first pilot");
    if (slots != d_gains.size()) {
        d_gains.assign(slots, 0);
        d_noise.resize(slots);
    }
    fit_noise(heard, expected);
    std::vector<std::complex<double>> sums(slots);
    std::vector<double> weights(slots);
    auto pilot = d_pilots.begin();
    for (size_t s = 0, first = 0; s < slots; ++s, first += slot) {
        // What is unknown of the data adds to its noise, but not to the pilots'.
        const double unsure = first < data_start ? 0 : unknown * std::norm(d_gains[s]);
        const float data = 1 / (d_noise[s] + unsure), pilots = 1 / d_noise[s] - data;
        complex sum = data * inner(expected + first, heard + first, slot);
        float weight = data * inner(expected + first, expected + first, slot).real();
        for (; pilot != d_pilots.end() && *pilot < first + slot; ++pilot) {
            sum += pilots * times(std::conj(expected[*pilot]), heard[*pilot]);
            weight += pilots * std::norm(expected[*pilot]);
        }
        sums[s] = sum;
        weights[s] = weight;
    }
    const double least = least_weight * std::reduce(weights.begin(), weights.end()) / slots;
    for (double& weight : weights)
        weight += least;
    smooth(std::move(sums), weights);
    fit_noise(heard, expected);
}

void gain_tracker::fit_noise(const complex* heard, const complex* expected)
{
    std::vector<double> errors(d_noise.size()), counts(errors.size(), 1e-9);
    double energy = 0;
    for (size_t place : d_pilots) {
        if (const size_t s = place / slot; s < errors.size()) {
            errors[s] += std::norm(heard[place] - times(d_gains[s], expected[place]));
            counts[s] += 1;
            energy += std::norm(std::complex<double>(heard[place]));
        }
    }
    const triangles<double> near(errors, d_noise_reach), near_counts(counts, d_noise_reach);
    const double least = least_noise * energy / std::reduce(counts.begin(), counts.end()) + silence;
    for (size_t s = 0; s < errors.size(); ++s)
        d_noise[s] = std::max(near(s, d_noise_reach) / near_counts(s, d_noise_reach), 0.0) + least;
}

// Averages the slots' gains, sums / weights, over the reach that best predicts each slot from the
// others. That is long on a steady path, and short in fading or phase noise.
void gain_tracker::smooth(std::vector<std::complex<double>> sums,
                          const std::vector<double>& weights)
{
    const size_t slots = sums.size(), most_reach = std::max(slots, d_least_reach);
    const std::complex<double> step = std::polar(1.0, d_turn);
    std::complex<double> carrier = 1;
    for (size_t s = 0; s < slots; ++s, carrier *= step)
        sums[s] *= std::conj(carrier);
    const triangles<std::complex<double>> near(sums, most_reach);
    const triangles<double> near_weights(weights, most_reach);

    // The preamble may be far clearer than the data, but must not choose the reach for it.
    const size_t last = (slots + 3) / 4;
    const double most_weight = std::reduce(weights.end() - last, weights.end()) / last;
    double best = -HUGE_VAL;
    d_evidence = best;
    for (size_t reach = d_least_reach; reach <= most_reach; reach *= 2) {
        double evidence = 0, score = 0;
        for (size_t s = 0; s < slots; ++s) {
            const auto predicted = (near(s, reach) - double(reach) * sums[s]) *
                                   (1 / (near_weights(s, reach) - reach * weights[s]));
            const double explained =
                2 * times(std::conj(predicted), sums[s]).real() - std::norm(predicted) * weights[s];
            evidence += explained;
            score += explained * std::min(1.0, most_weight / weights[s]);
        }
        d_evidence = std::max(d_evidence, evidence);
        if (score > best) {
            best = score;
            d_reach = reach;
        }
    }

    carrier = 1;
    for (size_t s = 0; s < slots; ++s, carrier *= step)
        d_gains[s] = near(s, d_reach) / near_weights(s, d_reach) * carrier;
    if (present())
        d_turn = std::arg(inner(d_gains.data(), d_gains.data() + 1, slots - 1));
}

bool gain_tracker::present() const { return d_evidence > least_evidence; }

void scale_by_slots(const complex* gains, size_t slots, const complex* chips, complex* out)
{
    for (size_t half = 0; half < 2 * slots; ++half, chips += slot / 2, out += slot / 2) {
        const size_t own = half / 2;
        const size_t other = half % 2 ? std::min(own + 1, slots - 1) : own - (own > 0);
        const complex step = (gains[other] - gains[own]) * (half % 2 ? 1.f / slot : -1.f / slot);
        const complex first = gains[own] + step * (half % 2 ? 0.5f : 0.5f - slot / 2);
        for (int n = 0; n < int(slot / 2); ++n)
            out[n] = times(first + step * float(n), chips[n]);
    }
}

// A chip that comes late leaks into the next, and out of the one before.
void timing_errors(const complex* heard, const complex* modelled, size_t slots, float* errors,
                   float* weights)
{
    for (size_t s = 0; s < slots; ++s) {
        const size_t first = std::max<size_t>(1, s * slot);
        const size_t count = std::min((s + 1) * slot, slots * slot - 1) - first;
        complex left[slot], leak[slot];
        for (size_t i = 0, n = first; i < count; ++i, ++n) {
            left[i] = heard[n] - modelled[n];
            leak[i] = (modelled[n - 1] - modelled[n + 1]) * pulse_slope;
        }
        errors[s] = inner(leak, left, count).real();
        weights[s] = inner(leak, leak, count).real();
    }
}

} // namespace gr::ud_cdma
