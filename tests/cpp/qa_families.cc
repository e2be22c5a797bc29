// SPDX-License-Identifier: GPL-3.0-or-later
// The families' SIMD kernels, on each target, against exhaustive search and the plain rounding.

#include "on_each_target.h"
#include "search/search.h"

#include <gnuradio/ud_cdma/detector.h>

#include <algorithm>

namespace gr::ud_cdma {
namespace {

struct lattices : on_each_target {
    static observation symbol(const code& code, const float* chips)
    {
        static const std::vector<std::complex<float>> ones(2048, 1);
        return {&code, channel_kind::unit, code.users(), code.chips(),
                chips, ones.data(),        nullptr,      0};
    }
};

TEST_P(lattices, the_rounding_accepts_only_what_the_search_proves)
{
    for (const family_info& family : families()) {
        for (int chips : {2, 4, 7, 12, 16, 32}) {
            if (!std::count(family.lengths.begin(), family.lengths.end(), chips))
                continue;
            const code tested = code::named(family.name, chips);
            const size_t users = tested.users();
            const auto search = tested.structure()->make_hard({}, {"lattice", 4096});
            const auto attempt = tested.structure()->make_rounding({7, {}});
            for (size_t symbols : {0, 1, 17, 130}) {
                const float deviation = tested.bit_energy() == chips ? 0.8 : 0.4;
                std::vector<float> samples = noisy_chips(tested, symbols, deviation);
                for (size_t i = 2 * chips; i < samples.size(); i += 9 * chips + 1)
                    samples[i] = std::array{NAN, INFINITY, -3e9f, 131072.0f, -2048.0f}[i % 5];
                std::vector<uint8_t> bits(symbols * users), expected(users);
                std::vector<uint32_t> rejects(symbols);
                rejects.resize(attempt->run(samples.data(), symbols, bits.data(), rejects.data()));
                ASSERT_LE(rejects.size(), 1 + symbols / 3) << family.name << chips;
                for (size_t row = 0; row < symbols; ++row) {
                    if (std::count(rejects.begin(), rejects.end(), row))
                        continue;
                    ASSERT_EQ(search->nearest(symbol(tested, &samples[row * chips]), nullptr,
                                              expected.data()),
                              finding::proved);
                    ASSERT_TRUE(std::equal(expected.begin(), expected.end(), &bits[row * users]));
                }
            }
        }
    }
}

TEST_P(lattices, the_search_finds_the_nearest_of_all_codewords)
{
    for (const family_info& family : families()) {
        const code tested = code::named(family.name, 4);
        const auto search = tested.structure()->make_hard({}, {"lattice", 1 << 16});
        const std::vector<float> samples = noisy_chips(tested, 40, 1.5);
        std::vector<uint8_t> found(tested.users()), word(tested.users());
        for (size_t at = 0; at < samples.size(); at += 4) {
            const observation seen = symbol(tested, &samples[at]);
            ASSERT_EQ(search->nearest(seen, nullptr, found.data()), finding::proved);
            for (int index = 0; index < 1 << word.size(); ++index) {
                for (size_t user = 0; user < word.size(); ++user)
                    word[user] = index >> user & 1;
                ASSERT_LE(seen.distance(found.data()), seen.distance(word.data()) + 1e-4);
            }
        }
    }
}

TEST_P(lattices, a_close_call_between_the_cosets_goes_to_the_nearer)
{
    for (float offset : {0.99995f, 1.00005f}) { // between (5, -1, 1, 1) and (3, -3, -1, -1)
        const float chips[] = {5 - offset, -1 - offset, 1 - offset, 1 - offset};
        uint8_t bits[5];
        detector(code::standard(4), "nda").detect({chips, 1}, bits);
        EXPECT_EQ(bits[0], offset < 1);
    }
}

INSTANTIATE_TEST_SUITE_P(targets, lattices, testing::ValuesIn(simd_targets()));

} // namespace
} // namespace gr::ud_cdma
