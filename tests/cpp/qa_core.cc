// SPDX-License-Identifier: GPL-3.0-or-later
// What the Python tests do not reach: C++'s own construction, checks and memory.

#include <gnuradio/ud_cdma/detector.h>

#include <algorithm>
#include <gtest/gtest.h>
#include <random>

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size);

namespace gr::ud_cdma {

TEST(code, standard_matrices_have_the_checksums_of_the_python_ones)
{
    const std::pair<int, int64_t> checksums[] = {{4, 392},       {8, 8899},     {16, 53456},
                                                 {32, 295152},   {64, 1558811}, {128, 7028953},
                                                 {256, 30056149}};
    for (auto [size, expected] : checksums) {
        const code tested = code::standard(size);
        int64_t sum = 0;
        for (int64_t i = 0; i < size * tested.users(); ++i)
            sum += tested.at(i / tested.users(), i % tested.users()) * (i * i % 1009);
        EXPECT_EQ(sum, expected) << size;
    }
}

TEST(code, bad_arguments_are_refused_by_name_and_value)
{
    const auto message = [](auto call) -> std::string {
        try {
            call();
        } catch (const std::invalid_argument& error) {
            return error.what();
        }
        return "accepted";
    };
    using matrix = std::vector<std::vector<int>>;
    EXPECT_EQ(message([] { code::standard(8, 14); }), "users=14: must be from 1 to 13");
    EXPECT_EQ(message([] { code{matrix{}}; }), "chips=0: must be from 1 to 256");
    EXPECT_EQ(message([] { code{matrix{{1, 1}, {1}}}; }), "matrix row length=1: must be 2");
    EXPECT_EQ(message([] { code().subset({5}); }), "user_ids entry=5: must be from 0 to 4");
    EXPECT_EQ(message([] { detector(code(), "mf"); }),
              "detector=mf: must be one of nda, fda, fda-plus, ml, mpa");
}

TEST(fuzz_target, a_codeword_that_ml_misses_in_a_large_unstructured_code_is_unresolved)
{
    std::vector<uint8_t> data = {0xbd, 0x25, 0x0d};
    data.resize(28, 0x53);
    EXPECT_EQ(LLVMFuzzerTestOneInput(data.data(), data.size()), 0);
}

TEST(fuzz_target, keeps_its_promises_on_random_input)
{
    std::mt19937 random(1);
    for (int run = 0; run < 1500; ++run) {
        std::vector<uint8_t> data(random() % 600);
        std::generate(data.begin(), data.end(), random);
        ASSERT_EQ(LLVMFuzzerTestOneInput(data.data(), data.size()), 0);
    }
}

} // namespace gr::ud_cdma
