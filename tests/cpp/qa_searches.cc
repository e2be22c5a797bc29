// SPDX-License-Identifier: GPL-3.0-or-later
// The searches for any matrix, on each SIMD target, against plain loops.

#include "on_each_target.h"

#include "model/channel_view.h"
#include "search/beam.h"
#include "search/gram.h"

#include <algorithm>
#include <set>

namespace gr::ud_cdma {
namespace {

using word = std::vector<float>; // of signs

class searches : public on_each_target
{
protected:
    /// A random word of QPSK in noise, with a gain for each chip.
    void receive(const code& code, int antennas, float noise_var)
    {
        gains = normals(2 * antennas * code.chips() * code.users(), 0.7f);
        received input = {nullptr, 1, true, reinterpret_cast<std::complex<float>*>(gains.data())};
        input.antennas = antennas, input.gain_per_user = input.gain_per_chip = true;
        view.emplace(code, modulation::named("qpsk"));
        view->read(input, 0);
        symbol = view->system();
        chips = normals(symbol.rows, std::sqrt(noise_var));
        for (int bit = 0; bit < symbol.bits; ++bit) {
            const float sign = random() % 2 ? 1 : -1;
            for (int row = 0; row < symbol.rows; ++row)
                chips[row] += sign * symbol.dense[row * padded(symbol.bits) + bit];
        }
        symbol.chips = chips.data(), symbol.noise_var = noise_var;
        system.emplace(symbol);
        system->prepare(symbol);
    }

    /// The words that come of sorting each level's children, and keeping the nearest.
    std::set<word> plain_beam(size_t width, double radius) const
    {
        std::vector<std::pair<double, word>> paths = {{0, word(system->stride())}};
        for (size_t level = system->levels(); level-- > 0;) {
            decltype(paths) children;
            for (auto [distance, signs] : paths) {
                double rest = system->target(level);
                for (size_t bit = 0; bit < system->bits(); ++bit)
                    rest += system->weights(level)[bit] * signs[bit];
                for (const float sign : {-1, 1}) {
                    signs[system->bit(level)] = sign;
                    const double longer =
                        distance + std::pow(rest - sign * system->pivot(level), 2);
                    if (longer < radius)
                        children.emplace_back(longer, signs);
                }
            }
            std::sort(children.begin(), children.end());
            children.resize(std::min(children.size(), width));
            paths = children;
        }
        std::set<word> words;
        for (const auto& [distance, signs] : paths)
            words.insert(signs);
        return words;
    }

    std::set<word> visited(triangle_search& search, double radius)
    {
        std::set<word> words;
        complete = search.walk(radius, [&](const float* signs, double distance) {
            EXPECT_NEAR(distance, system->distance(signs), 1e-4 * distance);
            words.emplace(signs, signs + system->stride());
            return radius;
        });
        return words;
    }

    std::vector<float> gains, chips;
    std::optional<channel_view> view;
    observation symbol;
    std::optional<triangle> system;
    bool complete = false;
};

TEST_P(searches, the_gram_matrix_and_its_factor_equal_their_references_with_i_and_q)
{
    for (const code& tested : {code::standard(4, 1), code::standard(4), code::standard(8, 8),
                               code::standard(8), code::standard(16, 25), code::standard(16)}) {
        receive(tested, 2, 1);
        ASSERT_TRUE(symbol.circular);
        sorted_cholesky found(symbol.bits);
        const size_t stride = found.stride;
        found.circular = true, found.regulariser = 0.5;
        std::fill_n(found.real.begin(), symbol.bits, 1.0f);
        aligned_floats scratch;
        form_gram(symbol.dense, symbol.rows, symbol.bits, true, scratch, found.gram.data());
        for (size_t at = 0; at < found.gram.size(); ++at) {
            double sum = 0;
            for (const float* row = symbol.dense; row < symbol.dense + symbol.rows * stride;
                 row += stride)
                sum += row[at / stride] * row[at % stride];
            ASSERT_NEAR(found.gram[at], sum, 1e-4);
        }
        sorted_cholesky expected = found;
        found.factor();
        expected.factor_reference();
        ASSERT_EQ(found.order, expected.order);
        for (size_t at = 0; at < found.rows.size(); ++at)
            ASSERT_NEAR(found.rows[at], expected.rows[at], 1e-3);
        for (int level = 0; level < symbol.bits; ++level)
            ASSERT_NEAR(found.pivots[level], expected.pivots[level], 1e-3);
    }
}

TEST_P(searches, a_beam_keeps_the_words_that_sorting_does)
{
    for (const code& tested : {code::standard(4), code::standard(16, 16), code::standard(16)}) {
        receive(tested, 1, 1);
        for (const size_t width : {1, 7, 15, 70}) {
            beam search(*system, width);
            search.on_drop = [](const frontier&, float, float) {}; // so that it is full
            EXPECT_EQ(visited(search, infinity), plain_beam(width, infinity)) << width;
            EXPECT_FALSE(complete);
        }
    }
}

TEST_P(searches, a_beam_stays_full_where_its_paths_tie)
{
    const code walsh = code::standard(8, 8);
    const std::vector<float> zeros(8);
    symbol = channel_view(walsh, {}).system();
    const std::vector<std::complex<float>> ones(8, 1);
    symbol.code = &walsh, symbol.gains = ones.data(), symbol.chips = zeros.data();
    system.emplace(symbol);
    system->prepare(symbol);
    beam search(*system, 40);
    const size_t kept = visited(search, infinity).size();
    EXPECT_TRUE(38 <= kept && kept <= 40) << kept;
}

TEST_P(searches, a_proof_visits_every_word_within_its_radius_or_says_that_it_gave_up)
{
    for (const code& tested : {code::standard(4), code::standard(8), code::standard(16)}) {
        receive(tested, 3, 1);
        const word nearest = *plain_beam(1, infinity).begin();
        const double radius = system->distance(nearest.data()) + (tested.chips() < 16 ? 60 : 9);
        proof ample(*system, 1 << 20), meagre(*system, system->levels() - 1);
        EXPECT_EQ(visited(ample, radius), plain_beam(SIZE_MAX, radius));
        EXPECT_TRUE(complete);
        visited(meagre, radius);
        EXPECT_FALSE(complete);
    }
}

INSTANTIATE_TEST_SUITE_P(simd, searches, testing::ValuesIn(simd_targets()),
                         [](const auto& info) { return info.param; });

} // namespace
} // namespace gr::ud_cdma
