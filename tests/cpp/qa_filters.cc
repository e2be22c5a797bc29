// SPDX-License-Identifier: GPL-3.0-or-later
// The linear filters and the amplitudes' posteriors, on each target, against their definitions.

#include "filter/amplitudes.h"
#include "filter/symbol_filters.h"
#include "on_each_target.h"

#include <algorithm>
#include <numeric>

namespace gr::ud_cdma {
namespace {

using number = long double;
using table = std::vector<std::vector<number>>;

/// The real columns of one symbol's A.
table columns_of(const linear_system& system, size_t symbol)
{
    table columns(system.unknowns());
    for (size_t k = 0; k < columns.size(); ++k) {
        const int user = k / system.axes;
        const std::complex<number> axis(k % system.axes == 0, k % system.axes == 1);
        for (int antenna = 0; antenna < system.input.antennas; ++antenna) {
            for (int chip = 0; chip < system.code.chips(); ++chip) {
                const auto entry =
                    std::complex<number>(system.code.entry(chip, user)) * axis *
                    std::complex<number>(system.gains()(symbol, antenna, chip, user)) /
                    std::sqrt(number(system.axes));
                columns[k].push_back(entry.real());
                if (system.input.complex_chips)
                    columns[k].push_back(entry.imag());
            }
        }
    }
    return columns;
}

/// The evidence and the precision of one unknown, with the others as Gaussian noise.
std::pair<double, double> reference(const linear_system& system, size_t symbol, size_t unknown,
                                    const estimates& given)
{
    const table columns = columns_of(system, symbol);
    const size_t rows = system.rows();
    table work(rows,
               std::vector<number>(rows + 2)); // the covariance, the column, and the rest of y
    for (size_t i = 0; i < rows; ++i) {
        work[i][i] = system.noise_var;
        work[i][rows] = columns[unknown][i];
        work[i][rows + 1] = system.input.chips[symbol * rows + i];
        for (size_t k = 0, at = symbol * columns.size(); k < columns.size(); ++k, ++at) {
            if (k == unknown)
                continue;
            work[i][rows + 1] -= given.means ? columns[k][i] * given.means[at] : 0;
            for (size_t j = 0; j < rows; ++j)
                work[i][j] +=
                    columns[k][i] * columns[k][j] * (given.means ? given.variances[at] : 1);
        }
    }
    number evidence = 0, precision = 0;
    for (size_t i = 0; i < rows; ++i) {
        evidence += work[i][rows] * work[i][rows + 1] / work[i][i];
        precision += work[i][rows] * work[i][rows] / work[i][i];
        for (size_t below = i + 1; below < rows; ++below)
            for (size_t j = i + 1; j < rows + 2; ++j)
                work[below][j] -= work[below][i] / work[i][i] * work[i][j];
    }
    return {evidence, precision};
}

class filters : public on_each_target
{
protected:
    static constexpr size_t symbols = 19; // the last vector is part filled on every target

    /// Draws the sizes, the gains' axes and the beliefs, and sends symbols that fit those.
    linear_system draw(double noise_var, bool has_beliefs)
    {
        const int axes = 1 + random() % 2, length = 2 + random() % 4, users = 1 + random() % 9;
        received input{nullptr, symbols, axes == 2 || random() % 2};
        const bool is_complex = input.complex_chips && random() % 2;
        std::vector<std::vector<std::complex<double>>> matrix(length);
        for (auto& row : matrix)
            for (int user = 0; user < users; ++user)
                row.emplace_back(normals(1)[0], is_complex ? normals(1)[0] : 0);
        own_code = code::from_entries(matrix);
        input.antennas = 1 + random() % 3;
        input.gain_per_user = random() % 4;
        input.gain_per_chip = random() % 2;
        input.gain_per_symbol = random() % 4;
        gains = normals(2 * symbols * input.antennas * length * users);
        if (random() % 8)
            input.gains = reinterpret_cast<const std::complex<float>*>(gains.data());
        chips = normals(symbols * real_dimensions(own_code, input), std::sqrt(noise_var));
        input.chips = chips.data();
        const linear_system system{own_code, axes, input, noise_var, 1e-12, 1e6f};

        const size_t count = symbols * system.unknowns();
        means = has_beliefs ? normals(count) : std::vector<float>(count);
        variances.assign(count, 1);
        evidence = precisions = std::vector<float>(count, NAN);
        for (size_t i = 0; i < count; ++i) {
            variances[i] = has_beliefs ? std::pow(0.03f, random() % 6) : 1;
            const size_t symbol = i / system.unknowns();
            const auto column = columns_of(system, symbol)[i % system.unknowns()];
            const float sent = means[i] + normals(1, std::sqrt(variances[i]))[0];
            for (size_t row = 0; row < column.size(); ++row)
                chips[symbol * column.size() + row] += column[row] * sent;
        }
        values = {has_beliefs ? means.data() : nullptr, has_beliefs ? variances.data() : nullptr,
                  evidence.data(), precisions.data()};
        return system;
    }

    void expect_reference(const linear_system& system, size_t symbol)
    {
        for (size_t k : {size_t(0), system.unknowns() / 2, system.unknowns() - 1}) {
            const auto [wanted, precision] = reference(system, symbol, k, values);
            const size_t at = symbol * system.unknowns() + k;
            EXPECT_NEAR(precisions[at], precision, 3e-3 * precision);
            EXPECT_NEAR(evidence[at], wanted,
                        3e-3 * (std::abs(wanted) + precision + std::sqrt(precision)));
        }
    }

    static std::vector<uint32_t> all_symbols()
    {
        std::vector<uint32_t> list(symbols);
        std::iota(list.begin(), list.end(), 0);
        return list;
    }

    code own_code;
    std::vector<float> chips, gains, means, variances, evidence, precisions;
    estimates values;
};

TEST_P(filters, each_unknown_is_filtered_against_the_others_as_gaussian_noise)
{
    for (int trial = 0; trial < 48; ++trial) {
        SCOPED_TRACE(trial);
        const linear_system system = draw(std::pow(0.01, trial % 4), trial % 3);
        symbol_filters own;
        EXPECT_TRUE(own.estimate(system, all_symbols(), values).empty());
        expect_reference(system, 5);
        expect_reference(system, symbols - 1);

        evidence[0] = precisions[0] = NAN;
        EXPECT_TRUE(own.estimate_run(system, 0, 1, values));
        expect_reference(system, 0);
    }
}

TEST_P(filters, the_lanes_leave_no_ordinary_symbol_to_a_slower_way)
{
    uint32_t listed[widest_vector];
    std::iota(listed, listed + widest_vector, 0);
    lane_filters floats(lane_filters::precision::floats), doubles(lane_filters::precision::doubles);
    for (int trial = 0; trial < 8; ++trial) {
        EXPECT_TRUE(floats.estimate(draw(0.1, true), listed, values, false).none());
        EXPECT_TRUE(floats.estimate(draw(1e-10, false), listed, values, false).any());
        EXPECT_TRUE(doubles.estimate(draw(1e-10, false), listed, values, false).none());
    }
}

TEST_P(filters, a_result_depends_neither_on_bad_neighbours_nor_on_the_cut)
{
    for (int trial = 0; trial < 24; ++trial) {
        SCOPED_TRACE(trial);
        const linear_system system = draw(trial % 3 ? 1e-4 : 0.1, trial % 2);
        symbol_filters own;
        for (uint32_t symbol : all_symbols())
            own.estimate(system, {symbol}, values);
        std::vector<float> alone = evidence;
        const std::vector<uint32_t> bad = {0, 7, 17};
        for (size_t i = 0; i < bad.size(); ++i) {
            chips[bad[i] * system.rows() + 1] = std::vector<float>{NAN, INFINITY, 1e30f}[i];
            std::fill_n(&alone[bad[i] * system.unknowns()], system.unknowns(), 0);
        }
        EXPECT_EQ(own.estimate(system, all_symbols(), values), bad);
        EXPECT_EQ(evidence, alone);
    }
}

TEST_P(filters, posteriors_are_sums_over_the_levels)
{
    const size_t count = 37;
    for (const int bits : {1, 2}) {
        const double unit = 1 / std::sqrt(5.0);
        const auto levels = bits == 1 ? std::vector<double>{-1, 1}
                                      : std::vector<double>{-3 * unit, -unit, 3 * unit, unit};
        std::vector<float> heard = normals(count, 2), sharp = normals(count, 4),
                           priors = normals(count * bits, 6), llrs(priors.size());
        std::transform(sharp.begin(), sharp.end(), sharp.begin(),
                       [](float x) { return std::abs(x); });
        means = variances = heard;
        const amplitudes known{bits, count, heard.data(), sharp.data(), priors.data()};
        moments(known, means.data(), variances.data());
        bit_llrs(known, llrs.data());
        for (size_t i = 0; i < count; ++i) {
            double sum = 0, squares = 0, weights[2][2] = {};
            for (size_t label = 0; label < levels.size(); ++label) {
                const double x = levels[label];
                double weight = std::exp(x * (heard[i] - x * sharp[i] / 2));
                for (int bit = 0; bit < bits; ++bit)
                    weight *= std::exp((label >> (bits - 1 - bit) & 1) * priors[i * bits + bit]);
                for (int bit = 0; bit < bits; ++bit)
                    weights[bit][label >> (bits - 1 - bit) & 1] += weight;
                sum += weight * x;
                squares += weight * x * x;
            }
            const double total = weights[0][0] + weights[0][1], mean = sum / total;
            EXPECT_NEAR(means[i], mean, 1e-5);
            EXPECT_NEAR(variances[i], squares / total - mean * mean, 1e-4 * variances[i] + 1e-12);
            for (int bit = 0; bit < bits; ++bit)
                EXPECT_NEAR(llrs[i * bits + bit] + priors[i * bits + bit],
                            std::log(weights[bit][1] / weights[bit][0]), 1e-4);
        }
    }
}

INSTANTIATE_TEST_SUITE_P(simd, filters, testing::ValuesIn(simd_targets()),
                         [](const auto& target) { return target.param; });

} // namespace
} // namespace gr::ud_cdma
