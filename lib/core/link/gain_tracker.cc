// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/complex_math.h"
#include "link/slots.h"

#include <gnuradio/ud_cdma/gain_tracker.h>

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace gr::ud_cdma {
namespace {

using complex = gain_tracker::complex;
constexpr size_t slot = gain_tracker::slot;

constexpr size_t noise_pilots = 128;   // each way, which make the noise's estimate good to 7%
constexpr double least_noise = 1e-3;   // beside a pilot's power, as it is heard
constexpr double silence = 1e-15;      // the noise of an antenna that gives only zeros
constexpr double least_evidence = 40;  // noise alone gives under 15
constexpr double least_weight = 1e-7;  // of the mean, so that no rounding leaves a sum of 0
constexpr double tiny_weight = 1e-100; // for when all are 0

/// Sums around each value, with weights that fall from 1 to 0 at any reach, in constant time.
class triangles
{
public:
    /// Of value(0) to value(count - 1).
    template <typename Values>
    triangles(size_t count, size_t most_reach, Values value)
        : d_margin(most_reach), d_twice(count + 2 * d_margin + 1)
    {
        double once = 0, twice = 0;
        for (size_t i = 0; i < count + d_margin; ++i) {
            once += i < count ? value(i) : 0;
            d_twice[d_margin + 1 + i] = twice += once;
        }
    }

    /// Times `reach`.
    double operator()(size_t index, size_t reach) const
    {
        const double* middle = &d_twice[d_margin];
        return (middle + reach)[index] - 2 * middle[index] + (middle - reach)[index];
    }

private:
    const size_t d_margin;
    std::vector<double> d_twice;
};

} // namespace

smoothing smooth_gains(const std::complex<double>* sums, const double* given, size_t count,
                       size_t least_reach, complex* gains)
{
    const size_t most_reach = std::max(count, least_reach);
    const double least = least_weight * std::reduce(given, given + count) / count + tiny_weight;
    std::vector<double> weights(count), shares(count);
    std::transform(given, given + count, weights.begin(), [=](double w) { return w + least; });
    const triangles real(count, most_reach, [=](size_t i) { return sums[i].real(); });
    const triangles imag(count, most_reach, [=](size_t i) { return sums[i].imag(); });
    const triangles near(count, most_reach, [&](size_t i) { return weights[i]; });

    // The preamble may be far clearer than the data, but must not choose the reach for it.
    const size_t last = (count + 3) / 4;
    const double most = std::reduce(weights.end() - last, weights.end()) / last;
    for (size_t i = 0; i < count; ++i)
        shares[i] = std::min(1.0, most / weights[i]);

    smoothing found{least_reach, -HUGE_VAL};
    double best = -HUGE_VAL;
    for (size_t reach = least_reach; reach <= most_reach; reach *= 2) {
        const double own = reach, *parts = reinterpret_cast<const double*>(sums);
        double evidence = 0, score = 0;
#pragma omp simd reduction(+ : evidence, score)
        for (size_t i = 0; i < count; ++i) {
            const double x = parts[2 * i], y = parts[2 * i + 1], weight = weights[i];
            const double scale = 1 / (near(i, reach) - own * weight);
            const double a = (real(i, reach) - own * x) * scale;
            const double b = (imag(i, reach) - own * y) * scale;
            const double explained = 2 * (a * x + b * y) - (a * a + b * b) * weight;
            evidence += explained;
            score += explained * shares[i];
        }
        found.evidence = std::max(found.evidence, evidence);
        if (score > best) {
            best = score;
            found.reach = reach;
        }
    }
    for (size_t i = 0; i < count; ++i)
        gains[i] = std::complex(real(i, found.reach), imag(i, found.reach)) / near(i, found.reach);
    return found;
}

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
    std::vector<complex> matches(slots), carrier(slots);
    std::vector<float> energies(slots);
    match_slots(heard, expected, slots, matches.data(), energies.data());
    const std::vector<pilot_sums> pilots = sum_pilots(heard, expected);
    fit_noise(pilots);

    // The gains are smoothed without the carrier that they had at the last fit.
    std::vector<std::complex<double>> sums(slots);
    std::vector<double> weights(slots);
    const std::complex<double> step = std::polar(1.0, d_turn);
    std::complex<double> turned = 1;
    for (size_t s = 0; s < slots; ++s, turned = times(turned, step)) {
        // What is unknown of the data adds to its noise, but not to the pilots'.
        const double unsure = s * slot < data_start ? 0 : unknown * std::norm(d_gains[s]);
        const double data = 1 / (d_noise[s] + unsure), more = 1 / d_noise[s] - data;
        const auto sum = data * std::complex<double>(matches[s]) + more * pilots[s].match;
        sums[s] = times(sum, std::conj(turned));
        weights[s] = data * energies[s] + more * pilots[s].expected;
        carrier[s] = turned;
    }
    d_smoothing = smooth_gains(sums.data(), weights.data(), slots, d_least_reach, d_gains.data());
    for (size_t s = 0; s < slots; ++s)
        d_gains[s] = times(d_gains[s], carrier[s]);
    if (present())
        d_turn = std::arg(inner(d_gains.data(), d_gains.data() + 1, slots - 1));
    fit_noise(pilots);
    d_power = inner(d_gains.data(), d_gains.data(), slots).real() / double(slots);
    d_mean_noise = std::reduce(d_noise.begin(), d_noise.end()) / slots;
}

std::vector<gain_tracker::pilot_sums> gain_tracker::sum_pilots(const complex* heard,
                                                               const complex* expected) const
{
    std::vector<pilot_sums> sums(d_gains.size());
    auto pilot = d_pilots.begin();
    for (size_t s = 0; s < sums.size(); ++s) {
        pilot_sums own;
        for (; pilot != d_pilots.end() && *pilot < (s + 1) * slot; ++pilot, ++own.count) {
            const std::complex<double> sent = expected[*pilot], got = heard[*pilot];
            own.match += times(std::conj(sent), got);
            own.expected += std::norm(sent);
            own.heard += std::norm(got);
        }
        sums[s] = own;
    }
    return sums;
}

void gain_tracker::fit_noise(const std::vector<pilot_sums>& pilots)
{
    const size_t slots = pilots.size();
    const triangles errors(slots, d_noise_reach, [&](size_t s) {
        const std::complex<double> gain = d_gains[s];
        return pilots[s].heard - 2 * times(std::conj(gain), pilots[s].match).real() +
               std::norm(gain) * pilots[s].expected;
    });
    const triangles counts(slots, d_noise_reach, [&](size_t s) { return pilots[s].count + 1e-9; });
    double energy = 0, count = 0;
    for (const pilot_sums& own : pilots)
        energy += own.heard, count += own.count;
    const double least = least_noise * energy / count + silence;
    for (size_t s = 0; s < slots; ++s)
        d_noise[s] = std::max(errors(s, d_noise_reach) / counts(s, d_noise_reach), 0.0) + least;
}

void gain_tracker::timing(const complex* heard, const complex* modelled, float unknown,
                          size_t data_start, double* errors, double* weights) const
{
    timing_errors(heard, modelled, d_gains.size(), errors, weights);
    for (size_t s = 0; s < d_gains.size(); ++s) {
        // A chip's timing shows in its neighbours, and those may be unknown data.
        const double unsure = s < data_start / slot ? 0 : unknown * std::norm(d_gains[s]);
        const double precision = 2 / (d_noise[s] + unsure);
        errors[s] *= precision;
        weights[s] *= precision;
    }
}

bool gain_tracker::present() const { return d_smoothing.evidence > least_evidence; }

} // namespace gr::ud_cdma
