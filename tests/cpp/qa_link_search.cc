// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels of the link's front end and searches, against their formulas in double precision.

#include "on_each_target.h"

#include <gnuradio/ud_cdma/link_search.h>

#include <algorithm>
#include <numeric>

namespace gr::ud_cdma {
namespace {

using complex = std::complex<float>;
using samples = std::vector<complex>;

class link_search : public on_each_target
{
protected:
    samples noise(size_t count)
    {
        const std::vector<float> parts = normals(2 * count);
        const auto* first = reinterpret_cast<const complex*>(parts.data());
        return {first, first + count};
    }
};

complex turned(double cycles) { return complex(std::polar(1.0, 2 * M_PI * cycles)); }

double power_at(const samples& values, double frequency)
{
    std::complex<double> sum = 0;
    for (size_t n = 0; n < values.size(); ++n)
        sum += values[n] * turned(-frequency * n);
    return std::norm(sum);
}

TEST_P(link_search, copy_zeroes_what_is_outside_the_limits)
{
    std::vector<float> values = normals(43), expected = values, out(values.size());
    size_t place = 2;
    for (const float junk : {NAN, INFINITY, -1e20f, 1e-42f, -1e-35f, -INFINITY})
        values[place] = junk, expected[place] = 0, place += 8;
    copy_within(values.data(), values.size(), 1e-30f, 1e15f, out.data());
    EXPECT_EQ(out, expected);
}

TEST_P(link_search, normalise_finds_the_peak_anywhere)
{
    for (size_t place = 0; place < 21; ++place) {
        samples values = noise(21), out(values.size());
        values[place] = place % 2 ? complex(0, -100) : 100;
        ASSERT_EQ(normalise(values.data(), values.size(), {1, -2}, out.data()), 1.f / 128);
        for (size_t n = 0; n < values.size(); ++n)
            ASSERT_EQ(out[n], (values[n] - complex(1, -2)) / 128.f);
    }
}

TEST_P(link_search, dc_is_not_shifted_by_a_wild_sample)
{
    for (const size_t count : {3, 9, 350}) {
        samples values(count, {0.3f, -0.7f});
        values[1] = {1e9f, -1e9f};
        EXPECT_EQ(dc_offset(values.data(), count), complex(0.3f, -0.7f));
    }
}

TEST_P(link_search, energies_are_those_of_their_runs)
{
    const samples values = noise(5 * 12);
    float energies[5];
    run_energies(values.data(), 5, 12, energies);
    for (size_t n = 0; n < values.size(); ++n)
        energies[n / 12] -= std::norm(values[n]);
    for (const float left : energies)
        EXPECT_NEAR(left, 0, 1e-4);
}

TEST_P(link_search, medians_are_those_of_a_sort)
{
    for (const size_t length : {1, 2, 16, 37}) {
        std::vector<float> values = normals(3 * length), medians(3);
        for (float& value : values)
            value = value > -0.5f ? std::exp(20 * value) : 0;
        row_medians(values.data(), 3, length, medians.data());
        for (size_t row = 0; row < 3; ++row) {
            std::sort(values.begin() + row * length, values.begin() + (row + 1) * length);
            EXPECT_EQ(medians[row], values[row * length + length / 2]);
        }
    }
}

TEST_P(link_search, short_time_powers_and_their_peaks_are_those_of_the_fourier_sums)
{
    using shape = std::pair<size_t, size_t>;
    for (const auto& [size, count] : {shape{24, 11}, shape{64, 9}, shape{248, 2}, shape{1024, 1}}) {
        const size_t hop = size + 5, band = size / 4;
        const std::vector<float> window = normals(size);
        const short_time_fft transform(window.data(), size, hop);
        const samples values = noise((count - 1) * hop + size);
        std::vector<float> powers(count * size), ratios;
        transform.powers(values.data(), values.size(), powers.data());
        for (size_t frame = 0; frame < count; ++frame) {
            samples windowed;
            for (size_t n = 0; n < size; ++n)
                windowed.push_back(values[frame * hop + n] * window[n]);
            float *const own = &powers[frame * size], *const middle = own + (size - band) / 2;
            for (size_t k = 0; k < size; ++k)
                ASSERT_NEAR(own[k], power_at(windowed, 1.0 * k / size), 1e-4 * size);
            std::sort(middle, middle + band);
            ratios.push_back(*std::max_element(own, own + size) / middle[band / 2]);
        }
        std::sort(ratios.begin(), ratios.end());
        for (size_t i = 0; i < 2 * count; ++i) {
            const float ratio = ratios[i / 2] * (i % 2 ? 1.0001f : 0.9999f);
            EXPECT_EQ(transform.count_peaked(values.data(), values.size(), band, ratio),
                      count - (i + 1) / 2);
        }
    }
}

TEST_P(link_search, subtracting_the_cells_of_one_tone_leaves_the_other)
{
    for (const size_t size : {32, 40}) {
        std::vector<float> window;
        for (size_t n = 0; n < size; ++n) // Hann's, of unit energy
            window.push_back(std::pow(std::sin(M_PI * n / size), 2) / std::sqrt(3.0 * size / 8));
        const short_time_fft transform(window.data(), size, size / 4);
        const auto tone = [=](size_t bin, size_t n) { return turned(1.0 * bin * n / size); };
        samples values;
        for (size_t n = 0; n < 7 * size / 2; ++n) // 11 frames
            values.push_back(tone(3, n) + 4.f * tone(size - 5, n));
        std::vector<float> shares;
        for (size_t i = 0; i < 11 * size; ++i)
            shares.push_back(i % size < size / 2 ? 0 : 0.75f);
        transform.subtract(shares.data(), values.data(), values.size());
        for (size_t n = 3 * size / 4; n < values.size() - 3 * size / 4; ++n)
            ASSERT_LT(std::abs(values[n] - tone(3, n) - tone(size - 5, n)), 1e-4);
    }
}

TEST_P(link_search, each_reference_finds_its_own_tone_however_strong)
{
    constexpr size_t count = 19, period = 1021, window = tone_search::window;
    samples references;
    for (size_t n = 0; n < count * period; ++n)
        references.push_back(turned(std::uniform_real_distribution<>()(random)));
    const tone_search search(references.data(), count, period);
    struct sent {
        size_t reference, step;
        float noise;
    };
    // The noiseless ones make the largest bins that 16 bits must hold: on one, and between two.
    for (const auto [own, step, deviation] :
         {sent{0, 0, 0}, sent{7, 4092, 0}, sent{15, 1234, 3}, sent{18, 4094, 3}}) {
        samples chips = noise(window + tone_search::hop + 7), products;
        for (size_t n = 0; n < chips.size(); ++n) {
            products.push_back(deviation * chips[n] + turned(1.0 * n * step / tone_search::steps));
            chips[n] = products[n] / references[own * period + n % period];
        }
        const auto tones = search.find(chips.data(), chips.size(), count, 22);
        ASSERT_EQ(tones.size(), 2u);
        for (size_t w = 0; w < 2; ++w) {
            const auto first = products.begin() + w * tone_search::hop;
            const double expected =
                power_at({first, first + window}, 1.0 * tones[w].frequency / tone_search::steps);
            EXPECT_EQ(tones[w].window, w);
            EXPECT_EQ(tones[w].reference, own);
            EXPECT_EQ(tones[w].frequency, step);
            EXPECT_NEAR(tones[w].power, expected, 1e-3 * expected);
        }
        EXPECT_TRUE(search.find(chips.data(), chips.size(), own, 22).empty());
    }
    const samples zeros(window);
    EXPECT_TRUE(search.find(zeros.data(), window, count, 22).empty());
    EXPECT_TRUE(search.find(zeros.data(), 1, count, 22).empty());
}

TEST_P(link_search, steps_match_wherever_their_correlation_passes)
{
    for (const size_t length : {5, 127}) {
        std::vector<float> signs = normals(length);
        for (float& sign : signs)
            sign = std::copysign(1.f, sign);
        const samples chips = noise(700);
        const float threshold = 3.f / length;
        const auto found = match_steps(chips.data(), chips.size(), signs.data(), length, threshold);
        size_t next = 0;
        for (size_t chip = 0; chip + length < chips.size(); ++chip) {
            std::complex<double> sum = 0;
            double energy = 0;
            for (size_t k = 0; k < length; ++k) {
                const complex step = chips[chip + k + 1] * std::conj(chips[chip + k]);
                sum += signs[k] * step, energy += std::norm(step);
            }
            if (const double match = std::norm(sum) / (length * energy); match > threshold) {
                ASSERT_LT(next, found.size());
                ASSERT_EQ(found[next].chip, chip);
                EXPECT_NEAR(found[next].match, match, 1e-4);
                EXPECT_LT(std::abs(found[next++].sum - complex(sum)), 1e-3);
            }
        }
        EXPECT_EQ(next, found.size());
        EXPECT_GT(next, 5u);
    }
}

INSTANTIATE_TEST_SUITE_P(simd, link_search, testing::ValuesIn(simd_targets()),
                         [](const auto& target) { return target.param; });

} // namespace
} // namespace gr::ud_cdma
