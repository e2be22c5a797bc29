// SPDX-License-Identifier: GPL-3.0-or-later
// Each SIMD kernel, on each target, against its plain reference.

#include "channel/noise_kernel.h"
#include "dsp/vector_kernels.h"
#include "on_each_target.h"
#include "search/cholesky.h"
#include "search/first_descent.h"

#include <gnuradio/ud_cdma/detector.h>
#include <gnuradio/ud_cdma/gaussian_noise.h>

#include <algorithm>
#include <numeric>

namespace gr::ud_cdma {

using kernels = on_each_target;

TEST_P(kernels, noise_equals_its_reference_and_is_the_same_on_every_target)
{
    std::vector<uint32_t> state(4 * gaussian_noise::generators);
    std::generate(state.begin(), state.end(), random);
    state[0] = state[3 * gaussian_noise::generators] = 0; // the first word is 0: the far tail
    std::vector<uint32_t> same_state = state;
    std::vector<float> block(gaussian_noise::block_size), expected(block.size());
    for (int round = 0; round < 50; ++round) {
        draw_normals(state.data(), block.data());
        draw_normals_reference(same_state.data(), expected.data());
        for (size_t i = 0; i < block.size(); ++i)
            ASSERT_NEAR(block[i], expected[i], 3e-5);
        if (round == 0) {
            EXPECT_GT(std::hypot(block[0], block[gaussian_noise::generators]), 6.5);
        }
    }

    const std::vector<float> signal = normals(5000);
    std::vector<float> here(signal.size()), there(signal.size());
    gaussian_noise(7).add(signal.data(), 0.3f, here.data(), here.size());
    set_simd_target(simd_targets().back());
    gaussian_noise(7).add(signal.data(), 0.3f, there.data(), there.size());
    EXPECT_EQ(here, there);
}

TEST_P(kernels, vector_kernels_equal_the_standard_algorithms)
{
    for (size_t count : {16, 48, 1040}) {
        std::vector<float> first = normals(count), second = normals(count), sum = second;
        EXPECT_NEAR(dot(first.data(), second.data(), count),
                    std::inner_product(first.begin(), first.end(), second.begin(), 0.0), 1e-3);

        const std::vector<float> matrix = normals(5 * count);
        add_weighted_rows(matrix.data(), 5, count, first.data(), 3, sum.data());
        for (size_t i = 0; i < count; ++i) {
            for (size_t row = 0; row < 5; ++row)
                second[i] += first[3 * row] * matrix[row * count + i];
            EXPECT_NEAR(sum[i], second[i], 1e-4);
        }

        for (size_t least = count; least-- > 0;) { // ever more ties
            first[least] = -9;
            ASSERT_EQ(index_of_least(first.data(), count), least);
        }
    }
}

TEST_P(kernels, the_cholesky_factor_equals_its_reference)
{
    for (const code& tested : {code::standard(4), code::standard(8, 8), code::standard(16)}) {
        const int users = tested.users();
        sorted_cholesky found(users);
        found.regulariser = 0.5;
        const std::vector<float> phases = normals(users, 3);
        for (int user = 0; user < users; ++user) {
            const float gain = user == 2 ? 0 : 0.3f + 7 * user % users * 0.06f;
            found.real[user] = gain * std::cos(phases[user]);
            found.imaginary[user] = gain * std::sin(phases[user]);
            for (int other = 0; other < users; ++other)
                for (int chip = 0; chip < tested.chips(); ++chip)
                    found.gram[user * found.stride + other] +=
                        tested.at(chip, user) * tested.at(chip, other);
        }
        sorted_cholesky expected = found;
        found.factor();
        expected.factor_reference();
        ASSERT_EQ(found.levels, size_t(users - 1));
        ASSERT_EQ(found.order, expected.order);
        for (size_t i = 0; i < found.rows.size(); ++i)
            ASSERT_NEAR(found.rows[i], expected.rows[i], 1e-3);
        for (int level = 0; level < users; ++level)
            ASSERT_NEAR(found.pivots[level], expected.pivots[level], 1e-3);
    }
}

TEST_P(kernels, the_first_descent_proves_most_words_and_only_those_that_the_chain_finds)
{
    for (const code& tested : {code::standard(4), code::standard(8), code::standard(16)}) {
        const size_t symbols = 37, users = tested.users(), length = tested.chips();
        const std::vector<float> parts = normals(2 * symbols * users, 0.7f);
        const auto* gains = reinterpret_cast<const std::complex<float>*>(parts.data());
        std::vector<float> chips = normals(2 * symbols * length, 0.4f);
        for (size_t i = 0; i < symbols * users; ++i) {
            const std::complex<float> sent = random() % 2 ? gains[i] : -gains[i];
            for (size_t chip = 0; chip < length; ++chip)
                reinterpret_cast<std::complex<float>*>(chips.data())[i / users * length + chip] +=
                    sent * float(tested.at(chip, i % users));
        }
        chips[0] = NAN;
        received input = {chips.data(), symbols, true, gains, true, true};
        std::vector<uint8_t> bits(symbols * users), proved(symbols), expected(bits.size());
        first_descent(tested).run(input, {}, 0.16, bits.data(), proved.data());

        const std::vector<float> no_priors(bits.size()); // which keep the descent out of the plan
        input.priors = no_priors.data();
        detector(tested, "ml").detect(input, expected.data(), 0.16);
        EXPECT_FALSE(proved[0]);
        EXPECT_GT(std::count(proved.begin(), proved.end(), 1), 20);
        for (size_t i = 0; i < bits.size(); ++i)
            EXPECT_TRUE(!proved[i / users] || bits[i] == expected[i]);
    }
}

TEST_P(kernels, the_whole_tree_equals_exhaustive_search)
{
    for (const code& tested : {code::standard(4), code::standard(8), code::standard(8, 10)}) {
        for (bool faded : {false, true}) {
            const int users = tested.users();
            const std::vector<float> parts = normals(2 * users),
                                     chips = normals(2 * tested.chips(), 3);
            std::vector<std::complex<float>> gains(users, 1);
            for (int user = 0; faded && user < users; ++user)
                gains[user] = {parts[2 * user], parts[2 * user + 1]};

            std::vector<double> distances, sums(2 * users);
            for (int word = 0; word < 1 << users; ++word) {
                double& distance = distances.emplace_back();
                for (int chip = 0; chip < tested.chips(); ++chip) {
                    std::complex<float> rest(chips[2 * chip], chips[2 * chip + 1]);
                    for (int user = 0; user < users; ++user)
                        rest -= gains[user] *
                                float(tested.at(chip, user) * (word >> user & 1 ? 1 : -1));
                    distance += std::norm(rest);
                }
                for (int user = 0; user < users; ++user)
                    sums[2 * user + (word >> user & 1)] += std::exp(-distance / 4);
            }
            const int nearest =
                std::min_element(distances.begin(), distances.end()) - distances.begin();

            const received input = {chips.data(), 1, true, gains.data(), true};
            std::vector<uint8_t> bits(users);
            std::vector<float> llrs(users);
            detector(tested, "ml").detect(input, bits.data());
            soft_detector(tested).detect(input, llrs.data(), 2);
            for (int user = 0; user < users; ++user) {
                EXPECT_EQ(bits[user], nearest >> user & 1);
                EXPECT_NEAR(llrs[user], std::log(sums[2 * user + 1] / sums[2 * user]), 1e-3);
            }
        }
    }
}

TEST_P(kernels, gathered_max_log_is_the_exact_llr_as_the_noise_vanishes)
{
    const code tested = code::standard(16);
    const std::vector<float> chips = noisy_chips(tested, 3, 1);
    constexpr float noise_var = 1e-4;
    std::vector<float> fast(3 * tested.users()), exact(fast.size()), no_priors(fast.size());
    received unclipped = {chips.data(), 3};
    unclipped.priors = no_priors.data();
    soft_detector(tested, "fast").detect(unclipped, fast.data(), noise_var);
    soft_detector(tested, "exact").detect({chips.data(), 3}, exact.data(), noise_var);
    for (size_t i = 0; i < fast.size(); ++i)
        EXPECT_NEAR(noise_var * fast[i], noise_var * exact[i], 1e-2);
}

TEST_P(kernels, skipping_branches_only_clips_the_llrs)
{
    const code tested = code::standard(16);
    const std::vector<float> chips = noisy_chips(tested, 17, 0.7f);
    std::vector<float> clipped(17 * tested.users()), whole(clipped.size()), no_priors(whole.size());
    received input = {chips.data(), 17};
    soft_detector fast(tested, "fast");
    fast.detect(input, clipped.data(), 0.49);
    input.priors = no_priors.data();
    fast.detect(input, whole.data(), 0.49);
    for (size_t i = 0; i < whole.size(); ++i)
        EXPECT_NEAR(clipped[i], std::clamp(whole[i], -16.0f, 16.0f), 1e-3);
}

INSTANTIATE_TEST_SUITE_P(simd, kernels, testing::ValuesIn(simd_targets()),
                         [](const auto& target) { return target.param; });

} // namespace gr::ud_cdma
