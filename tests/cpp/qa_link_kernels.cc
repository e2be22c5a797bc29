// SPDX-License-Identifier: GPL-3.0-or-later
// The loops of the burst link and of the equaliser, on each target, against their formulas.

#include "link/slots.h"
#include "on_each_target.h"

#include <gnuradio/ud_cdma/gain_tracker.h>
#include <gnuradio/ud_cdma/receiver_kernels.h>

namespace gr::ud_cdma {
namespace {

using complex = std::complex<float>;

complex turned(double cycles) { return complex(std::polar(1.0, 2 * M_PI * cycles)); }

/// Calls `visit` with each sample that the bank's filter meets at `instant`, and its tap.
template <typename Visit>
void for_each_tap(const filter_bank& bank, double instant, ptrdiff_t samples, Visit visit)
{
    const double steps = std::round(instant * bank.phases), whole = std::floor(steps / bank.phases);
    const float* row = bank.taps + size_t(steps - whole * bank.phases) * bank.length;
    for (size_t tap = 0; tap < bank.length; ++tap)
        if (const ptrdiff_t at = whole + tap - (bank.length / 2 - 1); at >= 0 && at < samples)
            visit(at, row[tap]);
}

class link_kernels : public on_each_target
{
protected:
    std::vector<complex> complex_normals(size_t count, float deviation = 1)
    {
        const std::vector<float> parts = normals(2 * count, deviation);
        const auto* first = reinterpret_cast<const complex*>(parts.data());
        return {first, first + count};
    }
};

TEST_P(link_kernels, correlate_equals_its_sum)
{
    for (size_t outputs : {1, 63, 64, 201}) {
        for (size_t stride : {1, 2}) {
            std::vector<float> taps = normals(7), values = normals(outputs + 6 * stride);
            if (outputs > 63)
                taps[0] = taps[1] = taps[3] = taps[6] = 0;
            std::vector<float> out(outputs);
            correlate(values.data(), taps.data(), taps.size(), stride, out.data(), outputs);
            for (size_t i = 0; i < outputs; ++i) {
                for (size_t k = 0; k < taps.size(); ++k)
                    out[i] -= taps[k] * values[i + k * stride];
                ASSERT_NEAR(out[i], 0, 1e-4);
            }
        }
    }
}

TEST_P(link_kernels, filter_at_equals_its_sum_and_is_zero_beyond_the_samples)
{
    for (size_t length : {2, 10, 48}) {
        const std::vector<float> taps = normals(32 * length);
        const filter_bank bank{taps.data(), 32, length};
        const std::vector<complex> samples = complex_normals(41);
        std::vector<double> instants = {NAN, INFINITY, -1e300};
        for (double instant = -60; instant < 100; instant += 0.7317)
            instants.push_back(instant);
        std::vector<complex> out(instants.size(), NAN);
        filter_at(bank, samples.data(), samples.size(), instants.data(), out.data(), out.size());
        for (size_t i = 0; i < out.size(); ++i) {
            if (std::abs(instants[i]) < 1e3)
                for_each_tap(bank, instants[i], samples.size(),
                             [&](size_t at, float tap) { out[i] -= tap * samples[at]; });
            ASSERT_LT(std::abs(out[i]), 1e-4) << instants[i];
        }
    }
}

TEST_P(link_kernels, the_tracker_finds_a_turning_gain_and_the_noise_and_no_radio_in_noise)
{
    constexpr size_t slots = 75, count = slots * gain_tracker::slot;
    constexpr double cycles = 1e-4; // a chip
    std::vector<uint32_t> pilots;
    for (size_t place = 3; place < count + 100; place += 8)
        pilots.push_back(place);
    const std::vector<complex> sent = complex_normals(count), noise = complex_normals(count, 0.3f);
    std::vector<complex> heard = noise;
    for (size_t n = 0; n < count; ++n)
        heard[n] += 2.f * turned(cycles * n) * sent[n];

    gain_tracker tracker(pilots), idle(pilots);
    for (int round = 0; round < 3; ++round) {
        tracker.fit(heard.data(), sent.data(), slots, 0, 0);
        idle.fit(noise.data(), sent.data(), slots, 0, 0);
    }
    EXPECT_TRUE(tracker.present());
    EXPECT_FALSE(idle.present());
    EXPECT_NEAR(tracker.turn(), 2 * M_PI * cycles * gain_tracker::slot, 1e-3);
    for (size_t s = 0; s < slots; ++s) {
        const complex gain = 2.f * turned(cycles * (s + 0.5) * gain_tracker::slot);
        EXPECT_LT(std::abs(tracker.gains()[s] - gain), 0.05);
        EXPECT_NEAR(tracker.noise()[s], 0.18, 0.07);
    }
}

TEST_P(link_kernels, gains_run_straight_between_the_middles_of_the_slots)
{
    for (size_t slots : {1, 3}) {
        const std::vector<complex> gains = complex_normals(slots);
        const std::vector<complex> chips = complex_normals(slots * gain_tracker::slot);
        std::vector<complex> out(chips.size(), NAN);
        scale_by_slots(gains.data(), slots, chips.data(), out.data());
        for (size_t n = 0; n < chips.size(); ++n) {
            const float at = std::clamp<float>((n + 0.5) / gain_tracker::slot - 0.5, 0, slots - 1);
            const complex before = gains[std::floor(at)], after = gains[std::ceil(at)];
            const complex gain = before + (after - before) * (at - std::floor(at));
            ASSERT_LT(std::abs(out[n] - gain * chips[n]), 1e-4);
        }
    }
}

TEST_P(link_kernels, the_timing_error_is_the_delay_of_raised_cosines)
{
    constexpr size_t slots = 9, count = slots * gain_tracker::slot;
    constexpr double delay = 0.03, roll_off = 0.35;
    const std::vector<complex> sent = complex_normals(count);
    std::vector<complex> heard(count);
    for (size_t n = 0; n < count; ++n) {
        for (size_t chip = n - std::min<size_t>(n, 6); chip < std::min(n + 7, count); ++chip) {
            const double t = double(n) - chip - delay;
            heard[n] +=
                sent[chip] * float(std::sin(M_PI * t) / (M_PI * t) * std::cos(M_PI * roll_off * t) /
                                   (1 - std::pow(2 * roll_off * t, 2)));
        }
    }
    std::vector<double> errors(slots), weights(slots);
    timing_errors(heard.data(), sent.data(), slots, errors.data(), weights.data());
    for (size_t s = 0; s < slots; ++s)
        EXPECT_NEAR(errors[s] / weights[s], delay, delay / 4);
}

TEST_P(link_kernels, the_whitening_filter_is_triangular_and_whitens)
{
    for (size_t size : {1, 7, 16, 37}) {
        const std::vector<float> root = normals(3 * size);
        std::vector<double> gram(size * size), filter(gram.size(), NAN), half(gram.size());
        for (size_t i = 0; i < 3 * gram.size(); ++i)
            gram[i / 3] += double(root[i / 3 / size * 3 + i % 3]) * root[i / 3 % size * 3 + i % 3];
        whitening_filter(gram.data(), size, filter.data());

        for (size_t i = 0; i < gram.size(); ++i) // half = filter (I + gram)
            for (size_t k = 0; k < size; ++k)
                half[i] +=
                    filter[i / size * size + k] * (gram[k * size + i % size] + (k == i % size));
        for (size_t row = 0; row < size; ++row) {
            for (size_t column = 0; column < size; ++column) {
                double sum = 0;
                for (size_t k = 0; k < size; ++k)
                    sum += half[row * size + k] * filter[column * size + k];
                ASSERT_NEAR(sum, row == column, 1e-9);
                ASSERT_TRUE(column <= row || filter[row * size + column] == 0);
            }
        }
    }
}

TEST_P(link_kernels, windows_that_overlap_are_each_subtracted)
{
    const double windows[] = {1, 2, 3, 10, 20, 30, 100, 200, 300};
    const int64_t starts[] = {2, 0, 1};
    std::vector<double> values(5, 1000);
    subtract_windows(windows, starts, 3, 3, values.data());
    EXPECT_EQ(values, (std::vector<double>{990, 880, 769, 698, 997}));
}

INSTANTIATE_TEST_SUITE_P(simd, link_kernels, testing::ValuesIn(simd_targets()),
                         [](const auto& target) { return target.param; });

} // namespace
} // namespace gr::ud_cdma
