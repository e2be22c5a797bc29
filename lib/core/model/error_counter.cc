// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/checks.h"
#include "model/limits.h"

#include <gnuradio/ud_cdma/error_counter.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <numeric>

namespace gr::ud_cdma {
namespace {

constexpr double normal_975 = 1.959964; // the normal distribution's 97.5% point

/// The 97.5% point of Student's t, by Fisher's series: within 1% from 3 degrees of freedom on.
double student_975(double freedom)
{
    return normal_975 + (2.372 + (2.822 + 2.556 / freedom) / freedom) / freedom;
}

double bound_without_errors(double trials) { return -std::expm1(std::log(0.025) / trials); }

std::pair<double, double> wilson_interval(double rate, double count, double quantile)
{
    const double pull = quantile * quantile / count;
    const double middle = rate + pull / 2;
    const double spread = std::sqrt(pull * (rate * (1 - rate) + pull / 4));
    return {std::clamp((middle - spread) / (1 + pull), 0.0, rate),
            std::clamp((middle + spread) / (1 + pull), rate, 1.0)};
}

double lagged_product(const std::vector<double>& values, size_t lag)
{
    return std::inner_product(values.begin() + lag, values.end(), values.begin(), 0.0);
}

/// Whether the batches, alone or joined into as few as 8, show more than this variance of their
/// sum. Each test is of chi-squared at three deviations, in Wilson and Hilferty's form.
bool scatters_more(std::vector<double> deviations, double variance)
{
    while (deviations.size() >= 8) {
        const size_t count = deviations.size();
        const double spread = 2.0 / 9 / (count - 1);
        if (lagged_product(deviations, 0) * count / (count - 1) >
            variance * std::pow(1 - spread + 3 * std::sqrt(spread), 3))
            return true;
        std::vector<double> joined((count + 1) / 2);
        for (size_t i = 0; i < count; ++i)
            joined[i / 2] += deviations[i];
        deviations = joined;
    }
    return false;
}

/// How many batches are worth one independent one: the autocorrelation, summed while positive.
double correlated_span(const std::vector<double>& deviations)
{
    double span = 1;
    for (size_t lag = 1; lag < deviations.size() && lagged_product(deviations, lag) > 0; ++lag)
        span += 2 * lagged_product(deviations, lag) / lagged_product(deviations, 0);
    return span;
}

} // namespace

error_counter::error_counter(int users, uint64_t symbols_per_trial, int user_bits)
    : d_trial_symbols(checked(ranges::symbols_per_trial, symbols_per_trial)),
      d_user_bits(in_range("user_bits", user_bits, 1, 8)),
      d_users(in_range("users", users, 1, max_users))
{
}

void error_counter::tally::add(uint64_t in_trial, uint64_t count)
{
    if (in_trial != trial) {
        trial = in_trial;
        errors_in_trial = 0;
    }
    squares += count * (2 * errors_in_trial + count);
    errors_in_trial += count;
    errors += count;
}

void error_counter::add(const uint8_t* sent, const uint8_t* decided, size_t symbols)
{
    constexpr size_t stride = 64; // most bytes agree, so skip them many at a time
    const size_t width = symbol_bits(), size = symbols * width;
    for (size_t at = 0; at < size;) {
        if (at + stride <= size && std::memcmp(sent + at, decided + at, stride) == 0) {
            at += stride;
            continue;
        }
        at = std::mismatch(sent + at, sent + size, decided + at).first - sent;
        if (at == size)
            break;
        const size_t symbol = at / width;
        const uint64_t trial = (d_symbols + symbol) / d_trial_symbols;
        uint64_t count = 0;
        for (size_t bit = at % width; bit < width; ++bit, ++at) {
            if (sent[at] != decided[at]) {
                d_users[bit / d_user_bits].add(trial, 1);
                ++count;
            }
        }
        d_total.add(trial, count);
        ++d_symbol_errors;
    }
    d_symbols += symbols;
}

std::vector<uint64_t> error_counter::user_errors() const
{
    std::vector<uint64_t> result;
    for (const tally& user : d_users)
        result.push_back(user.errors);
    return result;
}

std::vector<uint64_t> error_counter::user_squares() const
{
    std::vector<uint64_t> result;
    for (const tally& user : d_users)
        result.push_back(user.squares);
    return result;
}

std::pair<double, double> ber_interval(uint64_t bits, uint64_t trials, uint64_t errors,
                                       uint64_t squares)
{
    if (trials == 0 || bits == 0)
        return {0, 1};
    if (errors == 0)
        return {0, bound_without_errors(trials)};
    const double ber = double(errors) / bits;
    const double variance = (squares - double(errors) * errors / trials) / bits / bits;
    double count = trials;
    if (variance > 0)
        count = std::max(count, std::min<double>(ber * (1 - ber) / variance, bits));
    return wilson_interval(ber, count, normal_975);
}

std::pair<double, double> stream_interval(uint64_t bits, uint64_t trials, uint64_t squares,
                                          const error_history& history)
{
    if (trials == 0 || bits == 0)
        return {0, 1};
    const double errors = std::accumulate(history.batches.begin(), history.batches.end(), 0.0);
    const double most_trials =
        history.fades ? std::clamp<double>(history.fades, 1, trials) : trials;
    if (errors == 0)
        return {0, bound_without_errors(most_trials)};

    std::vector<double> deviations;
    for (uint64_t batch : history.batches) {
        const double share_left = 1 - deviations.size() * history.batch_share;
        deviations.push_back(batch - errors * std::min(history.batch_share, share_left));
    }
    const double if_independent = squares - errors * errors / trials; // the variance of `errors`
    if (!history.fades && !scatters_more(deviations, if_independent))
        return ber_interval(bits, trials, errors, squares);

    const double ber = errors / bits, span = correlated_span(deviations);
    const double independent = std::min(most_trials, deviations.size() / span);
    if (independent < 2)
        return wilson_interval(ber, 1, normal_975);
    const double variance = std::max(if_independent, lagged_product(deviations, 0) * span *
                                                         independent / (independent - 1));
    const auto with_clumps_of = [&](double clump) {
        const double count = clump > 0 ? (1 - ber) * bits / clump : 0;
        return wilson_interval(ber, std::clamp<double>(count, independent, bits),
                               student_975(independent - 1));
    };
    // Rare deep fades make most errors, and a run that missed them also scatters too little. So the
    // upper end takes the size of a clump as if there had been one more.
    const double deep = history.deep_fade_errors, clump = variance / errors;
    return {with_clumps_of(clump).first,
            with_clumps_of(std::max(clump, (variance + deep * deep) / (errors + deep))).second};
}

std::string ber_text(uint64_t bits, uint64_t errors, std::pair<double, double> interval)
{
    if (bits == 0)
        return "no bits yet";
    char text[64];
    if (errors == 0)
        std::snprintf(text, sizeof text, "below %.1e", interval.second);
    else
        std::snprintf(text, sizeof text, "%.2e (%.2e to %.2e)", double(errors) / bits,
                      interval.first, interval.second);
    return text;
}

} // namespace gr::ud_cdma
