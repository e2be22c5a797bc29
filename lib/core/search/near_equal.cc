// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/near_equal.h"
#include "model/sorter.h"

#include <algorithm>
#include <numeric>

namespace gr::ud_cdma {

near_equal_search::near_equal_search(const observation& example, const search_step& step)
    : d_code(*example.code), d_step(step), d_chips(d_code.chips()), d_users(d_code.users()),
      d_unit(d_code, {"fda-plus"}), d_ones(d_users, 1), d_turned(d_users),
      d_deviations(padded(d_users)), d_projected(d_chips), d_word(d_users)
{
}

/// Finds the complex w for which Re(w h) is nearest to -1 or +1, by least squares. With two radios
/// that is exact, however their gains differ, unless they are in line.
bool near_equal_search::project(const observation& symbol)
{
    using number = std::complex<double>;
    number squares, aimed;
    double power = 0;
    for (size_t user = 0; user < d_users; ++user)
        squares += number(symbol.gains[user] * symbol.gains[user]);
    const number axis = std::polar(1.0, -std::arg(squares) / 2);
    for (size_t user = 0; user < d_users; ++user) {
        const number gain = symbol.gains[user];
        d_turned[user] = (gain * axis).real() < 0;
        aimed += d_turned[user] ? -gain : gain;
        power += std::norm(symbol.gains[user]);
    }
    const double ridge = 2 * symbol.noise_var * d_chips / d_code.bit_energy() + 1e-6 * power;
    number weight = std::conj(aimed * (power + ridge) - squares * std::conj(aimed));

    std::vector<float> sizes(d_users);
    for (size_t user = 0; user < d_users; ++user)
        sizes[user] = (weight * number(symbol.gains[user])).real() * (d_turned[user] ? -1 : 1);
    std::copy(sizes.begin(), sizes.end(), d_deviations.begin());
    std::nth_element(sizes.begin(), sizes.begin() + d_users / 2, sizes.end());
    const float median = sizes[d_users / 2];
    if (!(median > 0))
        return false;
    weight /= median;
    d_far.clear();
    float rest = 0;
    for (size_t user = 0; user < d_users; ++user) {
        const float deviation = d_deviations[user] = d_deviations[user] / median - 1;
        rest += deviation * deviation;
        if (std::abs(deviation) > tuning::far_off)
            d_far.push_back(user);
    }
    std::stable_sort(d_far.begin(), d_far.end(), [&](int a, int b) {
        return std::abs(d_deviations[a]) > std::abs(d_deviations[b]);
    });
    d_far.resize(std::min<size_t>(d_far.size(), d_step.cap));
    for (int user : d_far)
        rest -= d_deviations[user] * d_deviations[user];
    for (size_t chip = 0; chip < d_chips; ++chip) {
        const float* parts = symbol.chips + chip * symbol.parts();
        d_projected[chip] = (weight * number(parts[0], symbol.parts() == 2 ? parts[1] : 0)).real();
    }
    return rest * d_code.bit_energy() / d_chips < tuning::max_deviation_var;
}

/// The projected chips, less the deviations of the first `far` users under each of their signs.
void near_equal_search::write_guesses(size_t far)
{
    d_guesses = d_projected;
    for (size_t index = 0; index < far; ++index) {
        const size_t half = d_guesses.size();
        d_guesses.resize(2 * half);
        for (size_t i = 0; i < half; ++i) {
            const float excess =
                d_deviations[d_far[index]] * d_code.real_row(i % d_chips)[d_far[index]];
            d_guesses[half + i] = d_guesses[i] - excess;
            d_guesses[i] += excess;
        }
    }
}

/// Keeps the word if it is the nearest so far. It is `tied` if it was so on the unit channel.
void near_equal_search::consider(const observation& symbol, const uint8_t* decoded, bool tied)
{
    for (size_t user = 0; user < d_users; ++user)
        d_word[user] = (decoded[user] ^ d_turned[user]) && symbol.gains[user] != 0.0f;
    const double distance = symbol.distance(d_word.data());
    const double rounding = tuning::precision * (d_users * d_code.bit_energy() + distance);
    if (std::abs(distance - d_least) < rounding && symbol.tie(d_best.data(), d_word.data())) {
        d_tied = true;
    } else if (distance < d_least) {
        d_least = distance;
        d_best = d_word;
        d_tied = tied;
    }
}

void near_equal_search::decode(const observation& symbol, const float* chips)
{
    const observation unit = {&d_code, channel_kind::unit, int(d_users), int(d_chips),
                              chips,   d_ones.data(),      nullptr,      symbol.noise_var};
    d_decoded.resize(std::max(d_decoded.size(), d_users));
    if (!is_usable(chips, d_chips))
        return;
    const finding found = d_unit.nearest(unit, d_decoded.data());
    consider(symbol, d_decoded.data(), found == finding::tied);
}

void near_equal_search::refine(const observation& symbol)
{
    aligned_floats excess(d_deviations.size());
    std::vector<float> chips(d_chips);
    double before = INFINITY;
    for (int round = 0; round < tuning::refinements && d_least < before; ++round) {
        before = d_least;
        for (size_t user = 0; user < d_users; ++user)
            excess[user] = d_deviations[user] * (d_best[user] ^ d_turned[user] ? 1 : -1);
        for (size_t chip = 0; chip < d_chips; ++chip)
            chips[chip] =
                d_projected[chip] - dot(d_code.real_row(chip), excess.data(), excess.size());
        decode(symbol, chips.data());
    }
}

finding near_equal_search::nearest(const observation& symbol, const uint8_t*, uint8_t* bits)
{
    std::fill_n(bits, d_users, 0);
    if (!project(symbol))
        return finding::nothing;
    d_least = INFINITY;
    if (batch_search* lattice_rounding = d_unit.rounding()) {
        const size_t count = size_t(1) << d_far.size();
        write_guesses(d_far.size());
        d_decoded.resize(count * d_users);
        d_rejects.resize(count + 1);
        d_rejects[lattice_rounding->run(d_guesses.data(), count, d_decoded.data(),
                                        d_rejects.data())] = count;
        for (size_t guess = 0, rejected = 0; guess < count; ++guess) {
            if (d_rejects[rejected] == guess)
                ++rejected;
            else
                consider(symbol, &d_decoded[guess * d_users]);
        }
        refine(symbol);
    }
    const auto residual = [&] {
        return std::isinf(d_least) ? d_least : symbol.residual(d_best.data());
    };
    if (!symbol.is_plausible(residual())) {
        write_guesses(std::min<size_t>(d_far.size(), tuning::searched_far_users));
        for (size_t guess = 0; guess < d_guesses.size(); guess += d_chips)
            decode(symbol, &d_guesses[guess]);
        refine(symbol);
    }
    if (std::isinf(d_least))
        return finding::nothing;
    std::copy(d_best.begin(), d_best.end(), bits);
    if (d_least >= tuning::rounding * d_users * symbol.rows)
        return finding::guess;
    return d_tied ? finding::tied : finding::proved;
}

} // namespace gr::ud_cdma
