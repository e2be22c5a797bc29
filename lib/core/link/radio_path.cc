// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/complex_math.h"

#include <gnuradio/ud_cdma/radio_path.h>

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace gr::ud_cdma {
namespace {

using complex = radio_path::complex;
constexpr size_t slot = radio_path::slot, slot_pilots = radio_path::slot_pilots;

constexpr size_t noise_reach = 16;    // slots each way, which make its estimate good to 7%
constexpr double least_noise = 1e-3;  // beside a pilot's power
constexpr double least_evidence = 40; // noise alone gives under 15
constexpr double least_weight = 1e-2; // of a slot, so that no rounding leaves a sum of 0
constexpr float pulse_slope = 0.89f;  // of the raised cosine, one chip from its peak
constexpr int echo_lags[] = {-3, -2, -1, 1, 2, 3, 4};

/// Sums around each value, with weights that fall from 1 to 0 at any reach, in constant time.
template <typename Value>
class triangles
{
public:
    explicit triangles(const std::vector<Value>& values)
        : d_margin(std::max(values.size(), noise_reach)), d_twice(values.size() + 2 * d_margin + 1)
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

/// Calls `use` with each chip and its gain, which runs straight between the slots' middles.
template <typename Use>
void for_each_gain(const std::vector<complex>& gains, Use use)
{
    for (size_t half = 0; half < 2 * gains.size(); ++half) {
        const size_t own = half / 2;
        const size_t other = half % 2 ? std::min(own + 1, gains.size() - 1) : own - (own > 0);
        const complex step = (gains[other] - gains[own]) * (half % 2 ? 1.f / slot : -1.f / slot);
        const complex first = gains[own] + step * (half % 2 ? 0.5f : 0.5f - slot / 2);
        for (int n = 0; n < int(slot / 2); ++n)
            use(half * (slot / 2) + n, first + step * float(n));
    }
}

} // namespace

radio_path::radio_path(const filter_bank& bank, const chip_grid& grid, float unit, bool inverted,
                       std::vector<uint32_t> pilots)
    : d_taps(bank.taps, bank.taps + bank.phases * bank.length), d_phases(bank.phases), d_grid(grid),
      d_unit(unit), d_inverted(inverted), d_pilots(std::move(pilots))
{
    for (size_t p = 0; p < d_pilots.size(); ++p)
        if (d_pilots[p] / slot != p / slot_pilots)
            throw std::invalid_argument("expected each slot's pilots in turn");
}

void radio_path::read(const complex* samples, size_t sample_count, size_t chips)
{
    if (!chips || chips % slot || chips / slot * slot_pilots > d_pilots.size())
        throw std::invalid_argument("expected whole slots, each with its pilots");
    if (chips != d_heard.size()) {
        d_heard.resize(chips);
        d_direct.assign(chips, 0);
        d_gains.assign(chips / slot, 0);
        d_noise.assign(chips / slot, 1);
    }
    const filter_bank bank{d_taps.data(), d_phases, d_taps.size() / d_phases};
    read_chips(bank, d_grid, samples, sample_count, d_heard.data(), chips);
    const float scale = 1 / d_unit, imag_scale = d_inverted ? -scale : scale;
    for (complex& chip : d_heard)
        chip = {chip.real() * scale, chip.imag() * imag_scale};
}

void radio_path::fit_gains(const complex* expected, float unknown, size_t data_start)
{
    d_least_noise = least_noise * std::norm(expected[d_pilots[0]]);
    fit_noise();
    std::vector<std::complex<double>> sums(d_gains.size());
    std::vector<double> weights(sums.size());
    for (size_t s = 0, first = 0; s < sums.size(); ++s, first += slot) {
        // What is unknown of the data adds to its noise, but not to the pilots'.
        const double unsure = first < data_start ? 0 : unknown * std::norm(d_gains[s]);
        const float data = 1 / (d_noise[s] + unsure), pilots = 1 / d_noise[s] - data;
        complex sum = data * inner(expected + first, &d_heard[first], slot);
        float weight = data * inner(expected + first, expected + first, slot).real();
        for (size_t p = s * slot_pilots; p < (s + 1) * slot_pilots; ++p) {
            sum += pilots * times(std::conj(expected[d_pilots[p]]), d_heard[d_pilots[p]]);
            weight += pilots * std::norm(expected[d_pilots[p]]);
        }
        sums[s] = sum;
        weights[s] = weight + least_weight;
    }
    smooth(std::move(sums), weights);
    complex* direct = d_direct.data();
    for_each_gain(d_gains, [=](size_t n, complex gain) { direct[n] = times(gain, expected[n]); });
    fit_noise();
}

void radio_path::fit_noise()
{
    std::vector<double> errors(d_noise.size());
    for (size_t p = 0; p < errors.size() * slot_pilots; ++p)
        errors[p / slot_pilots] += std::norm(d_heard[d_pilots[p]] - d_direct[d_pilots[p]]);
    const triangles<double> near(errors), counts(std::vector<double>(errors.size(), slot_pilots));
    for (size_t s = 0; s < errors.size(); ++s)
        d_noise[s] = std::max(near(s, noise_reach) / counts(s, noise_reach), 0.0) + d_least_noise;
}

// Averages the slots' gains, sums / weights, over the reach that best predicts each slot from the
// others. That is long on a steady path, and short in fading or phase noise.
void radio_path::smooth(std::vector<std::complex<double>> sums, const std::vector<double>& weights)
{
    const size_t slots = sums.size();
    const std::complex<double> step = std::polar(1.0, d_turn);
    std::complex<double> carrier = 1;
    for (size_t s = 0; s < slots; ++s, carrier *= step)
        sums[s] *= std::conj(carrier);
    const triangles<std::complex<double>> near(sums);
    const triangles<double> near_weights(weights);

    d_evidence = -HUGE_VAL;
    for (size_t reach = 2; reach <= slots; reach *= 2) {
        double explained = 0;
        for (size_t s = 0; s < slots; ++s) {
            const auto predicted = (near(s, reach) - double(reach) * sums[s]) *
                                   (1 / (near_weights(s, reach) - reach * weights[s]));
            explained +=
                2 * times(std::conj(predicted), sums[s]).real() - std::norm(predicted) * weights[s];
        }
        if (explained > d_evidence) {
            d_evidence = explained;
            d_reach = reach;
        }
    }

    carrier = 1;
    for (size_t s = 0; s < slots; ++s, carrier *= step)
        d_gains[s] = near(s, d_reach) / near_weights(s, d_reach) * carrier;
    if (present())
        d_turn = std::arg(inner(d_gains.data(), d_gains.data() + 1, slots - 1));
}

// A chip that comes late leaks into the next, and out of the one before: Mueller and Müller's
// measure of timing. A line is fitted to it by weighted least squares.
void radio_path::fit_clock()
{
    const size_t count = chips();
    std::vector<complex> left(count), leak(count);
    for (size_t n = 1; n + 1 < count; ++n) {
        left[n] = d_heard[n] - d_direct[n];
        leak[n] = (d_direct[n - 1] - d_direct[n + 1]) * pulse_slope;
    }
    // These priors, a chip and half the greatest clock offset, hold the line where it is unsure.
    double w0 = 1, w1 = 0, w2 = 4 / (max_clock_offset * max_clock_offset), e0 = 0, e1 = 0;
    for (size_t first = 0; first < count; first += slot) {
        const double precision = 2 / d_noise[first / slot], middle = first + slot / 2.0;
        const double weight = precision * inner(&leak[first], &leak[first], slot).real();
        const double error = precision * inner(&leak[first], &left[first], slot).real();
        w0 += weight, w1 += weight * middle, w2 += weight * middle * middle;
        e0 += error, e1 += error * middle;
    }
    const double slower = (w0 * e1 - w1 * e0) / (w0 * w2 - w1 * w1), late = (e0 - w1 * slower) / w0;
    if (!std::isfinite(late)) // some samples are too large to square
        return;
    d_grid.start += d_grid.sps * std::clamp(late, -1.0, 1.0);
    d_grid.clock_offset =
        std::clamp(d_grid.clock_offset + slower, -max_clock_offset, max_clock_offset);

    for (size_t n = 0; n < count; ++n)
        left[n] -= leak[n] * float(late + slower * count / 2);
    const float energy = inner(d_direct.data(), d_direct.data(), count).real();
    const float variance = inner(left.data(), left.data(), count).real() / count / energy;
    d_echoes.clear();
    for (int lag : echo_lags) {
        const complex gain =
            inner(&d_direct[std::max(0, -lag)], &left[std::max(0, lag)], count - std::abs(lag));
        // Noise passes this once in e^9 tries. An echo 40 dB down is not worth its time.
        if (std::norm(gain / energy) > std::max(9 * variance, 1e-4f))
            d_echoes.push_back({lag, gain / energy});
    }
}

void radio_path::add_echoes(float sign, complex* out) const
{
    for (const auto& [lag, gain] : d_echoes)
        for (ptrdiff_t n = std::max(0, lag); n < ptrdiff_t(chips()) + std::min(0, lag); ++n)
            out[n] += times(sign * gain, d_direct[n - lag]);
}

void radio_path::equalised(complex* out, float* noise_vars) const
{
    std::copy(d_heard.begin(), d_heard.end(), out);
    add_echoes(-1, out);
    const float least = 0.01 * level() * level(); // in a null, a gain is mostly its own error
    for_each_gain(d_gains, [=](size_t n, complex gain) {
        out[n] = times(out[n], std::conj(gain)) * (1 / std::max(std::norm(gain), least));
    });
    for (size_t s = 0; s < d_gains.size(); ++s)
        noise_vars[s] = d_noise[s] / (2 * std::max(std::norm(d_gains[s]), least / 100));
}

void radio_path::subtract(complex* samples, size_t sample_count) const
{
    std::vector<complex> arrived = d_direct;
    add_echoes(1, arrived.data());
    // The filter's taps sum to 1, and a pulse's to `sps`.
    const float scale = -d_unit * d_grid.sps, imag_scale = d_inverted ? -scale : scale;
    for (complex& chip : arrived)
        chip = {chip.real() * scale, chip.imag() * imag_scale};
    const filter_bank bank{d_taps.data(), d_phases, d_taps.size() / d_phases};
    add_chips(bank, d_grid, arrived.data(), arrived.size(), samples, sample_count);
}

double radio_path::level() const
{
    return std::sqrt(inner(d_gains.data(), d_gains.data(), d_gains.size()).real() / d_gains.size());
}

double radio_path::noise() const
{
    return std::accumulate(d_noise.begin(), d_noise.end(), 0.0) / d_noise.size();
}

double radio_path::carrier() const
{
    return d_grid.frequency * d_grid.sps + (d_inverted ? -d_turn : d_turn) / (2 * M_PI * slot);
}

bool radio_path::present() const { return d_evidence > least_evidence; }

} // namespace gr::ud_cdma
