// SPDX-License-Identifier: GPL-3.0-or-later
// The BCJR and LDPC kernels, on each target, against plain decoders in double precision.

#include "coding/bcjr.h"
#include "coding/circulants.h"
#include "on_each_target.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace gr::ud_cdma {
namespace {

struct soft_output {
    std::vector<float> extrinsic, llrs, doubt;
};

soft_output decoded_by(const codec& coding, const std::vector<float>& llrs, codec::memory& kept)
{
    const size_t words = llrs.size() / coding.coded_bits();
    soft_output out{llrs, std::vector<float>(words * coding.info_bits()),
                    std::vector<float>(words)};
    coding.decode(llrs.data(), words, {out.extrinsic.data(), out.llrs.data(), out.doubt.data()},
                  kept);
    return out;
}

soft_output decoded_by(const codec& coding, const std::vector<float>& llrs)
{
    codec::memory once;
    once.is_only_call = true;
    return decoded_by(coding, llrs, once);
}

/// The a-posteriori LLR of each step's outputs, and then of its input bit.
std::vector<double> bcjr_reference(const std::vector<float>& llrs, size_t outputs)
{
    constexpr size_t states = trellis::states;
    const size_t steps = llrs.size() / outputs;
    std::vector<std::array<double, states>> forward(steps + 1), backward(steps + 1);
    forward[0][0] = backward[steps][0] = 1;
    const auto branch = [&](size_t step, unsigned window) {
        double weight = 1;
        for (size_t i = 0; i < outputs; ++i)
            if (trellis::output(window, outputs) >> i & 1)
                weight *= std::exp(llrs[step * outputs + i]);
        return weight;
    };
    const auto normalise = [](std::array<double, states>& weights) {
        const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
        for (double& weight : weights)
            weight /= sum;
    };
    for (size_t step = 0; step < steps; normalise(forward[++step]))
        for (unsigned window = 0; window < 2 * states; ++window)
            forward[step + 1][window % states] += forward[step][window / 2] * branch(step, window);
    std::vector<double> result(steps * (outputs + 1));
    for (size_t step = steps; step--; normalise(backward[step])) {
        double sums[trellis::max_outputs + 1][2] = {};
        for (unsigned window = 0; window < 2 * states; ++window) {
            const double onward = branch(step, window) * backward[step + 1][window % states];
            backward[step][window / 2] += onward;
            const unsigned bits = trellis::output(window, outputs) | (window & 1) << outputs;
            for (size_t i = 0; i <= outputs; ++i)
                sums[i][bits >> i & 1] += forward[step][window / 2] * onward;
        }
        for (size_t i = 0; i <= outputs; ++i)
            result[step * (outputs + 1) + i] = std::log(sums[i][1] / sums[i][0]);
    }
    return result;
}

/// The extrinsic LLRs after so many passes over the checks.
std::vector<double> sum_product_reference(const float* llrs, size_t bits,
                                          const parity_checks& checks, int passes)
{
    std::vector<double> extrinsic(bits);
    std::vector<std::vector<double>> messages(checks.size());
    for (size_t turn = 0; turn < passes * checks.size(); ++turn) {
        const std::vector<uint32_t>& check = checks[turn % checks.size()];
        std::vector<double>&own = messages[turn % checks.size()], means;
        own.resize(check.size());
        for (size_t i = 0; i < check.size(); ++i)
            means.push_back(std::tanh(-(llrs[check[i]] + (extrinsic[check[i]] -= own[i])) / 2));
        for (size_t i = 0; i < check.size(); ++i) {
            double product = 1 - 1.44e-9; // which stops it at 21.05, as 16 bits do
            for (size_t other = 0; other < check.size(); ++other)
                product *= other == i ? 1 : means[other];
            const double exact = -2 * std::atanh(product);
            own[i] = exact - (exact - std::clamp(exact, -3.0, 3.0)) / 16;
            extrinsic[check[i]] += own[i];
        }
    }
    return extrinsic;
}

struct parity_matrix {
    size_t bits, lifting;
    parity_checks checks;
};

/// Without the last `lost` information bits, nor as many of the last checks and their parity bits.
parity_matrix shortened(size_t lifting, uint32_t lost)
{
    parity_checks checks = quasi_cyclic_checks(
        {{1, 3, 0, 0, -1, -1}, {4, -1, 2, 1, 0, -1}, {0, 2, 3, -1, 4, 0}}, lifting);
    checks.resize(checks.size() - lost);
    const uint32_t end = 3 * lifting;
    for (std::vector<uint32_t>& check : checks) {
        const auto is_lost = [&](uint32_t bit) { return bit >= end - lost && bit < end; };
        check.erase(std::remove_if(check.begin(), check.end(), is_lost), check.end());
        for (uint32_t& bit : check)
            bit -= bit >= end ? lost : 0;
    }
    return {6 * lifting - 2 * lost, lifting, checks};
}

std::vector<parity_matrix> matrices()
{
    const parity_checks odd = {{0, 1, 2, 5},    {},           {3},      {4, 6},
                               {1, 3, 4, 7, 8}, {0, 2, 8, 9}, {5, 7, 9}};
    return {{576, 24, wimax_checks(576)},
            shortened(5, 0),
            shortened(7, 3),
            shortened(37, 11),
            {11, 1, odd}};
}

} // namespace

using decoders = on_each_target;

TEST_P(decoders, bcjr_equals_its_reference)
{
    for (const auto& [info_bits, outputs] :
         {std::pair<size_t, size_t>{1, 2}, {42, 3}, {43, 2}, {101, 3}, {4700, 2}}) {
        const codec::sptr coding = codec::convolutional(info_bits, outputs == 2 ? "1/2" : "1/3");
        const std::vector<float> llrs = normals(coding->coded_bits(), 3);
        const soft_output got = decoded_by(*coding, llrs);
        const std::vector<double> exact = bcjr_reference(llrs, outputs);
        for (size_t i = 0; i < llrs.size(); ++i)
            ASSERT_NEAR(got.extrinsic[i], std::clamp(exact[i + i / outputs] - llrs[i], -40.0, 40.0),
                        1e-3);
        for (size_t i = 0; i < info_bits; ++i)
            ASSERT_NEAR(got.llrs[i], std::clamp(exact[i * (outputs + 1) + outputs], -40.0, 40.0),
                        1e-3);
    }
}

TEST_P(decoders, sum_product_equals_its_reference_and_resumes)
{
    for (const auto& [bits, lifting, checks] : matrices()) {
        EXPECT_EQ(find_circulants(bits, checks).lifting, lifting);
        const codec::sptr coding = codec::ldpc(bits, checks, 1, 1);
        const std::vector<float> llrs = normals((lifting > 8 ? 3 : 35) * bits, 2);
        codec::memory kept;
        for (int passes : {1, 2, 3}) {
            const soft_output got = decoded_by(*coding, llrs, kept);
            for (size_t first = 0; first < llrs.size(); first += bits) {
                const auto exact = sum_product_reference(&llrs[first], bits, checks, passes);
                for (size_t bit = 0; bit < bits; ++bit)
                    ASSERT_NEAR(got.extrinsic[first + bit], exact[bit], 0.03 * passes) << lifting;
            }
        }
    }
}

TEST_P(decoders, a_word_gives_the_same_alone_as_among_nonsense)
{
    std::vector<codec::sptr> codecs = {codec::convolutional(50), codec::convolutional(9, "3/4")};
    for (const parity_matrix& matrix : matrices())
        codecs.push_back(codec::ldpc(matrix.bits, matrix.checks, 4, 1));
    for (const codec::sptr& coding : codecs) {
        const float scales[] = {1, NAN, 3, INFINITY, 1e-42f, 0, 1e30f, 1e-3f, 1};
        const size_t bits = coding->coded_bits(), words = bits > 100 ? 9 : 35;
        std::vector<float> llrs = normals(words * bits, 2);
        for (size_t i = 0; i < llrs.size(); ++i)
            llrs[i] = (llrs[i] - 3) * scales[i / bits % std::size(scales)];
        const soft_output all = decoded_by(*coding, llrs);
        for (size_t word = 0; word < words; ++word) {
            const auto first = llrs.begin() + word * bits;
            const soft_output alone = decoded_by(*coding, {first, first + bits});
            ASSERT_EQ(alone.doubt[0], all.doubt[word]);
            for (size_t bit = 0; bit < bits; ++bit)
                ASSERT_EQ(alone.extrinsic[bit], all.extrinsic[word * bits + bit]);
        }
    }
}

INSTANTIATE_TEST_SUITE_P(simd, decoders, testing::ValuesIn(simd_targets()),
                         [](const auto& target) { return target.param; });

} // namespace gr::ud_cdma
