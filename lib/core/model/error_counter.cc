// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/checks.h"
#include "model/limits.h"

#include <gnuradio/ud_cdma/error_counter.h>

#include <algorithm>
#include <cstdio>
#include <cstring>

namespace gr::ud_cdma {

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
        return {0, -std::expm1(std::log(0.025) / trials)};
    const double ber = double(errors) / bits;
    const double variance = (squares - double(errors) * errors / trials) / bits / bits;
    double count = trials;
    if (variance > 0)
        count = std::max(count, std::min<double>(ber * (1 - ber) / variance, bits));
    constexpr double z = 1.959964;
    const double pull = z * z / count;
    const double middle = ber + pull / 2;
    const double spread = std::sqrt(pull * (ber * (1 - ber) + pull / 4));
    return {std::clamp((middle - spread) / (1 + pull), 0.0, ber),
            std::clamp((middle + spread) / (1 + pull), ber, 1.0)};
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
