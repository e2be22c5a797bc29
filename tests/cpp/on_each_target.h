// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/code.h>
#include <gnuradio/ud_cdma/simd.h>

#include <gtest/gtest.h>
#include <random>

namespace gr::ud_cdma {

class on_each_target : public testing::TestWithParam<std::string>
{
protected:
    void SetUp() override
    {
        set_simd_target(GetParam());
        ASSERT_EQ(simd_target(), GetParam());
    }

    std::vector<float> normals(size_t count, float deviation = 1)
    {
        std::vector<float> values(count);
        for (float& value : values)
            value = deviation * std::normal_distribution<float>()(random);
        return values;
    }

    /// Random words of the code, in noise.
    std::vector<float> noisy_chips(const code& code, size_t symbols, float deviation)
    {
        std::vector<float> chips = normals(symbols * code.chips(), deviation);
        for (size_t symbol = 0; symbol < symbols; ++symbol) {
            for (int user = 0; user < code.users(); ++user) {
                const int sign = random() % 2 ? 1 : -1;
                for (int chip = 0; chip < code.chips(); ++chip)
                    chips[symbol * code.chips() + chip] += sign * code.at(chip, user);
            }
        }
        return chips;
    }

    std::mt19937 random{1};
};

} // namespace gr::ud_cdma
