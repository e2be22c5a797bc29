// SPDX-License-Identifier: GPL-3.0-or-later
// What the link's receiver does with a burst, on each target, against the formulas.

#include "link/slots.h"
#include "on_each_target.h"

#include <gnuradio/ud_cdma/link_stages.h>

namespace gr::ud_cdma {
namespace {

using complex = std::complex<float>;
constexpr size_t slot = gain_tracker::slot;

class link_stages : public on_each_target
{
protected:
    std::vector<complex> chips(size_t count)
    {
        const std::vector<float> parts = normals(2 * count);
        const auto* first = reinterpret_cast<const complex*>(parts.data());
        return {first, first + count};
    }
};

TEST_P(link_stages, chips_are_read_and_added_as_by_the_matrix_of_their_pulses)
{
    constexpr size_t phases = 4, count = 171, pulse = chip_grid::pulse;
    for (size_t sps : {2, 3, 4, 5}) {
        for (double start : {-30.25, 17.5}) {
            const std::vector<float> taps = normals(phases * pulse * sps);
            const filter_bank bank{taps.data(), phases, pulse * sps};
            const chip_grid grid{sps, start, 0, 0.013, -0.5f};
            const std::vector<complex> sent = chips(count), samples = chips(165 * sps + 1);
            std::vector<complex> read(count, NAN), added = samples;
            read_chips(bank, grid, samples.data(), samples.size(), read.data(), count);
            add_chips(bank, grid, sent.data(), count, added.data(), added.size());

            const float* row = &taps[size_t((start - std::floor(start)) * phases) * bank.length];
            for (size_t i = 0; i < count * bank.length; ++i) {
                const size_t chip = i / bank.length, tap = i % bank.length;
                const double at = std::floor(start) + chip * sps + tap - (bank.length / 2 - 1);
                if (at < 0 || at >= samples.size())
                    continue;
                const auto entry =
                    grid.gain * row[tap] * complex(std::polar(1.0, 2 * M_PI * 0.013 * at));
                read[chip] -= std::conj(entry) * samples[at];
                added[at] -= entry * sent[chip];
            }
            for (complex error : read)
                ASSERT_LT(std::abs(error), 1e-4) << sps;
            for (size_t at = 0; at < samples.size(); ++at)
                ASSERT_LT(std::abs(added[at] - samples[at]), 1e-4) << sps;
        }
    }
}

TEST_P(link_stages, chips_that_are_added_on_a_drifting_clock_lie_at_their_times)
{
    // With a triangle for a pulse, the samples run straight from chip to chip.
    constexpr size_t phases = 256, sps = 4, length = chip_grid::pulse * sps, count = 20'000;
    std::vector<float> taps(phases * length);
    for (size_t i = 0; i < taps.size(); ++i) {
        const double after = double(i % length) - (length / 2 - 1) - double(i / length) / phases;
        taps[i] = std::max(0.0, 1 - std::abs(after) / sps);
    }
    for (double offset : {-2e-4, 2e-4}) {
        const std::vector<complex> sent = chips(count);
        std::vector<complex> samples(sps * (count - 10));
        add_chips({taps.data(), phases, length}, {sps, -0.7, offset, 0}, sent.data(), count,
                  samples.data(), samples.size());
        for (size_t at = 0; at < samples.size(); ++at) {
            const double chip = (at + 0.7) / sps / (1 + offset);
            const complex before = sent[chip], after = sent[chip + 1];
            const complex expected = before + (after - before) * float(chip - std::floor(chip));
            ASSERT_LT(std::abs(samples[at] - expected), 0.06) << at;
        }
    }
}

TEST_P(link_stages, each_slot_is_matched)
{
    const std::vector<complex> heard = chips(3 * slot), expected = chips(3 * slot);
    std::vector<complex> sums(3);
    std::vector<float> energies(3);
    match_slots(heard.data(), expected.data(), 3, sums.data(), energies.data());
    for (size_t n = 0; n < heard.size(); ++n) {
        sums[n / slot] -= std::conj(expected[n]) * heard[n];
        energies[n / slot] -= std::norm(expected[n]);
    }
    for (size_t s = 0; s < 3; ++s)
        EXPECT_LT(std::abs(sums[s]) + std::abs(energies[s]), 1e-3);
}

TEST_P(link_stages, each_lag_is_correlated)
{
    for (size_t count : {1, 77, 1100}) {
        constexpr size_t lags = 2 * lag_step;
        const std::vector<complex> left = chips(count + lags - 1), sent = chips(count);
        std::vector<complex> weighted = sent, shares(lags);
        std::vector<float> variances(lags);
        float energy = 0;
        for (size_t n = 0; n < count; ++n)
            energy += (std::conj(weighted[n] *= 1 + n % 3) * sent[n]).real();
        correlate_lags(left.data(), sent.data(), weighted.data(), count, lags, shares.data(),
                       variances.data());
        for (size_t lag = 0; lag < lags; ++lag) {
            complex share;
            float variance = 0;
            for (size_t n = 0; n < count; ++n) {
                const complex term = std::conj(weighted[n]) * left[n + lag] / energy;
                share += term, variance += std::norm(term);
            }
            ASSERT_LT(std::abs(shares[lag] - share), 1e-4 * std::sqrt(variance));
            ASSERT_NEAR(variances[lag], variance, 1e-4 * variance);
        }
    }
}

TEST(link_arithmetic, gains_are_averaged_far_if_steady_and_near_if_they_turn)
{
    constexpr size_t count = 301;
    std::mt19937 random(1);
    std::normal_distribution<double> noise(0, 0.1);
    for (double turn : {0.0, 0.2}) {
        std::vector<std::complex<double>> sums(count);
        std::vector<double> weights(count);
        for (size_t i = 0; i < count; ++i) {
            weights[i] = i % 5 ? 3 : 0;
            sums[i] = weights[i] * (std::polar(1.0, turn * i) + noise(random));
        }
        std::vector<complex> gains(count);
        const smoothing found = smooth_gains(sums.data(), weights.data(), count, 2, gains.data());
        EXPECT_TRUE(turn ? found.reach <= 4 : found.reach >= 32) << found.reach;
        EXPECT_NEAR(found.evidence, 2.4 * count, 0.1 * count);
        for (size_t i = 4; i < count - 4; ++i)
            ASSERT_LT(std::abs(gains[i] - std::polar(1.f, float(turn * i))), turn ? 0.3 : 0.04);
    }
}

TEST(link_arithmetic, lines_of_one_slope_are_found_and_wild_errors_move_nothing)
{
    constexpr size_t blocks = 50;
    const double starts[] = {0.1, -0.2};
    std::vector<double> errors(2 * blocks), weights(errors.size(), 1e6), late(2);
    for (size_t i = 0; i < errors.size(); ++i)
        errors[i] = weights[i] * (starts[i / blocks] + 5e-5 * (100 + 64 * (i % blocks + 0.5)));
    const timing_table table{errors.data(), weights.data(), 2, blocks, 100, 64};
    EXPECT_NEAR(fit_timing_lines(table, 0, 2e-4, late.data()), 5e-5, 1e-8);
    EXPECT_NEAR(late[0], starts[0], 1e-4);
    EXPECT_NEAR(late[1], starts[1], 1e-4);
    EXPECT_NEAR(fit_timing_lines(table, 1.9e-4, 2e-4, late.data()), 1e-5, 1e-8);
    errors[7] = NAN;
    EXPECT_EQ(fit_timing_lines(table, 0, 2e-4, late.data()), 0);
    EXPECT_EQ(late, std::vector<double>(2));
}

TEST(link_arithmetic, noise_is_scaled_to_1_in_runs)
{
    std::vector<double> noise_vars(205, 4);
    std::fill_n(noise_vars.begin() + 64, 32, 100);
    std::vector<float> scales(noise_vars.size());
    noise_scales(noise_vars.data(), noise_vars.size(), scales.data());
    for (size_t i = 0; i < scales.size(); ++i)
        ASSERT_NEAR(scales[i] * scales[i] * noise_vars[i], 1, 1e-5);
}

TEST(link_arithmetic, means_without_their_leaks_hold_none_of_the_noise)
{
    constexpr size_t symbols = 20'001;
    std::mt19937 random(1);
    std::normal_distribution<float> normal;
    std::vector<complex> noise(symbols), heard(symbols), means(symbols);
    std::vector<float> signs(symbols);
    for (size_t i = 0; i < symbols; ++i) { // one chip a bit, with a prior LLR of mean 2
        const float sent = random() % 2 ? 1 : -1;
        noise[i] = {normal(random), normal(random)};
        heard[i] = sent + noise[i];
        means[i] = signs[i] = std::tanh(heard[i].real() + sent + normal(random));
    }
    const auto share_of_noise = [&] {
        double sum = 0;
        for (size_t i = 0; i < symbols; ++i)
            sum += (std::conj(noise[i]) * means[i]).real() / 2 / symbols;
        return sum;
    };
    const double before = share_of_noise();
    const std::vector<double> noise_vars(symbols, 1);
    const posterior found{heard.data(), noise_vars.data(), signs.data(), symbols, 1, 1, 1};
    EXPECT_NEAR(remove_leaks(found, means.data()), before, 0.015);
    EXPECT_GT(before, 0.1);
    EXPECT_NEAR(share_of_noise(), 0, 0.015);
}

INSTANTIATE_TEST_SUITE_P(simd, link_stages, testing::ValuesIn(simd_targets()),
                         [](const auto& target) { return target.param; });

} // namespace
} // namespace gr::ud_cdma
