// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/joint_search.h"
#include "coding/propagation.h"
#include "model/gain_reader.h"
#include "model/sorter.h"

#include <gnuradio/ud_cdma/codec.h>
#include <gnuradio/ud_cdma/loop_tuning.h>

#include <algorithm>
#include <cmath>
#include <random>
#include <stdexcept>
#include <utility>

namespace gr::ud_cdma {
namespace {

/// Symbol `i` of `count` that are spread evenly over the frame.
size_t sampled(const received& frame, size_t i, size_t count)
{
    return (2 * i + 1) * frame.symbols / (2 * count);
}

double energy_of(const float* chips, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; ++i)
        sum += double(chips[i]) * chips[i];
    return sum;
}

/// The power of the finite symbols of a sample, over the noise's.
double power_over_noise(const code& code, const received& frame, double noise_var)
{
    const size_t rows = real_dimensions(code, frame);
    double sum = 0, count = 0;
    for (size_t i = 0; i < loop_tuning::power_symbols; ++i) {
        const size_t symbol = sampled(frame, i, loop_tuning::power_symbols);
        if (const double own = energy_of(frame.chips + symbol * rows, rows); std::isfinite(own))
            sum += own, count += rows;
    }
    return sum ? sum / std::max(count * noise_var, sum * 1e-30) : 0;
}

/// How many of these bits their LLRs expect to be wrong.
double expected_errors(const float* llrs, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; ++i)
        sum += 1 / (1 + std::exp(std::min(std::abs(llrs[i]), codec::max_output_llr)));
    return sum;
}

} // namespace

joint_search::joint_search(const code& code, modulation points, double rate)
    : d_code(code), d_points(points), d_bits(code.users() * points.bits()), d_rate(rate)
{
}

void joint_search::restart()
{
    d_signs.clear();
    d_is_fresh = d_is_soft = false;
    d_hard_snr = d_soft_snr = 0;
}

bool joint_search::start(const received& frame, double noise_var, const float* linear)
{
    if (d_is_fresh)
        return true;
    if (std::exchange(d_is_soft, false))
        return false;
    const double snr = power_over_noise(d_code, frame, noise_var);
    const double capacity = real_dimensions(d_code, frame) / 2.0 * std::log2(std::max(snr, 1.0));
    const auto is_due = [&](double bits, double& tried) {
        const bool due = capacity > bits && snr > loop_tuning::retry_gain * tried;
        tried = due ? snr : tried;
        return due;
    };
    try {
        return d_is_fresh =
                   (is_due(d_bits, d_hard_snr) && start_hard(frame, noise_var, linear)) ||
                   (is_due(d_bits * d_rate, d_soft_snr) && start_soft(frame, noise_var, linear));
    } catch (const std::invalid_argument&) { // more bits than a joint search takes
        return false;
    }
}

bool joint_search::start_hard(const received& given, double noise_var, const float* linear)
{
    received frame = given;
    frame.priors = nullptr; // which would rule out the lattice
    if (!d_hard)
        d_hard.emplace(d_code, "fda-plus", 0, d_points);
    double errors = 0;
    for (size_t i = 0; i < loop_tuning::trial_symbols; ++i)
        errors += expected_errors(linear + sampled(frame, i, loop_tuning::trial_symbols) * d_bits,
                                  d_bits);
    const double linear_ber = errors / (loop_tuning::trial_symbols * d_bits);
    if (!hard_trial(frame, noise_var,
                    std::max(loop_tuning::hard_share * linear_ber, loop_tuning::harmless_ber)))
        return false;

    std::vector<int8_t> signs(frame.symbols * d_bits);
    std::vector<uint8_t> bits(d_bits);
    for (size_t symbol = 0, failed = 0; symbol < frame.symbols; ++symbol) {
        const outcome found =
            search(part_of(frame, d_code, d_bits, symbol, 1), noise_var, bits.data());
        for (size_t bit = 0; found.trusted && bit < d_bits; ++bit)
            signs[symbol * d_bits + bit] = 2 * bits[bit] - 1;
        failed += found.usable && !found.trusted;
        if (2 * failed > symbol + loop_tuning::trial_symbols)
            return false;
    }
    d_signs.swap(signs);
    return true;
}

bool joint_search::hard_trial(const received& frame, double noise_var, double allowed_ber)
{
    std::mt19937 random;
    std::normal_distribution<float> normal;
    std::vector<uint8_t> sent(d_bits), bits(d_bits);
    double errors = 0, residuals = 0, trusted = 0;
    for (size_t i = 0, wrong = 0; i < loop_tuning::trial_symbols; ++i) {
        const double before = errors;
        received symbol =
            part_of(frame, d_code, d_bits, sampled(frame, i, loop_tuning::trial_symbols), 1);
        const outcome found = search(symbol, noise_var, bits.data());
        if (found.trusted) {
            const double residual = (residuals += found.residual) / ++trusted;
            const double variance =
                std::clamp(noise_var, residual, loop_tuning::overfit * residual);
            std::generate(sent.begin(), sent.end(), [&] { return random() & 1; });
            std::vector<float> chips = chips_of(symbol, sent.data());
            for (float& chip : chips)
                chip += std::sqrt(variance) * normal(random);
            symbol.chips = chips.data();
            d_hard->detect(symbol, bits.data(), variance);
            for (size_t bit = 0; bit < d_bits; ++bit)
                errors += bits[bit] != sent[bit];
        } else if (found.usable) {
            errors += loop_tuning::failed_ber * d_bits;
        }
        wrong += errors > before;
        if (wrong >= loop_tuning::least_wrong_symbols && errors > allowed_ber * d_bits * (i + 1))
            return false;
    }
    return trusted > 0;
}

joint_search::outcome joint_search::search(const received& symbol, double noise_var, uint8_t* bits)
{
    const symbol_counts found = d_hard->detect(symbol, bits, noise_var);
    if (found.invalid)
        return {false, false, 0};
    std::vector<float> left = chips_of(symbol, bits);
    const size_t rows = left.size();
    for (size_t row = 0; row < rows; ++row)
        left[row] -= symbol.chips[row];
    const double residual = energy_of(left.data(), rows);
    const double plausible =
        noise_var * (rows + loop_tuning::fit_deviations * std::sqrt(2 * rows)) +
        loop_tuning::rounding * energy_of(symbol.chips, rows);
    return {true, !found.unresolved || residual <= plausible, residual / rows};
}

std::vector<float> joint_search::chips_of(const received& symbol, const uint8_t* labels) const
{
    std::vector<uint8_t> bits(labels, labels + d_bits);
    d_points.relabel(bits.data(), d_bits);
    std::vector<std::complex<float>> points(d_code.users());
    for (int bit = 0; bit < d_points.bits(); ++bit) {
        const std::complex<float> weight = d_points.weight(bit);
        for (size_t user = 0; user < points.size(); ++user)
            points[user] += bits[user * d_points.bits() + bit] ? weight : -weight;
    }
    const gain_reader gains(d_code, symbol);
    std::vector<float> chips;
    for (int antenna = 0; antenna < symbol.antennas; ++antenna) {
        for (int chip = 0; chip < d_code.chips(); ++chip) {
            std::complex<float> sum = 0;
            for (size_t user = 0; user < points.size(); ++user)
                sum += gains(0, antenna, chip, user) * d_code.entry(chip, user) * points[user];
            chips.push_back(sum.real());
            if (symbol.complex_chips)
                chips.push_back(sum.imag());
        }
    }
    return chips;
}

bool joint_search::improve(const float* priors, float* linear)
{
    const bool is_fresh = std::exchange(d_is_fresh, false);
    if (d_is_soft || d_signs.empty())
        return false;
    double lead = 0; // of the signs over the linear LLRs, in agreement with the priors
    size_t decided = 0, disputed = 0;
    for (size_t i = 0; i < d_signs.size(); ++i) {
        if (d_signs[i] * linear[i] < 0)
            lead += d_signs[i] * std::clamp(priors[i], -1.0f, 1.0f);
        decided += d_signs[i] != 0;
        disputed += d_signs[i] && d_signs[i] * priors[i] <= 0;
    }
    if (!is_fresh && lead < 0)
        return false;
    const float llr = std::clamp(std::log((decided + 1.0f) / (disputed + 1e-9f)),
                                 loop_tuning::hard_llr, codec::max_input_llr);
    for (size_t i = 0; i < d_signs.size(); ++i)
        if (d_signs[i])
            linear[i] = d_signs[i] * llr;
    return true;
}

bool joint_search::affords_soft(const received& frame)
{
    const bool has_tree = d_points.axis_bits == 1 && !frame.gain_per_chip &&
                          (!frame.gain_per_user || (frame.antennas == 1 && d_points.axes == 1));
    if (d_bits > loop_tuning::soft_bits && !has_tree)
        return false;
    if (!d_soft) {
        soft_detector(d_code, "exact", d_points); // refuses a large code that has no tree
        d_soft.emplace(d_code, "fast", d_points);
    }
    return true;
}

bool joint_search::start_soft(const received& frame, double noise_var, const float* linear)
{
    if (!affords_soft(frame))
        return false;
    std::vector<float> llrs(d_bits);
    double joint = 0, alone = 0;
    const size_t count =
        std::min(loop_tuning::trial_symbols,
                 frame.symbols / loop_tuning::soft_trial_divisor + loop_tuning::least_soft_trial);
    for (size_t i = 0; i < count; ++i) {
        const size_t symbol = sampled(frame, i, count);
        d_soft->detect(part_of(frame, d_code, d_bits, symbol, 1), noise_var, llrs.data());
        joint += expected_errors(llrs.data(), d_bits);
        alone += expected_errors(linear + symbol * d_bits, d_bits);
        if (i == count / loop_tuning::early_divisor &&
            joint > loop_tuning::early_soft_share * alone)
            return false;
    }
    return d_is_soft = joint < loop_tuning::soft_share * alone;
}

} // namespace gr::ud_cdma
