// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/mmse_pic.h"
#include "search/soft_minimum.h"

#include <array>

namespace gr::ud_cdma {
namespace {

constexpr double least_noise_share = 1e-7; // of a column's energy; keeps the inverse finite
constexpr double dependent = 1e-13;        // of a diagonal entry; what is left of it is rounding

double inner(const double* first, const double* second, size_t count)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < count; ++i)
        sum += first[i] * second[i];
    return sum;
}

/// Solves the first `count` rows of lower x = values, in place. A row with no pivot gives 0.
void substitute(const double* lower, size_t size, size_t count, double* values)
{
    for (size_t i = 0; i < count; ++i, lower += size)
        values[i] = lower[i] > 0 ? (values[i] - inner(lower, values, i)) / lower[i] : 0;
}

/// Turns the lower half of a matrix into its Cholesky factor.
void factor(std::vector<double>& matrix, size_t size)
{
    for (size_t i = 0; i < size; ++i) {
        double* row = &matrix[i * size];
        substitute(matrix.data(), size, i, row);
        const double left = row[i] - inner(row, row, i);
        row[i] = left > dependent * row[i] ? std::sqrt(left) : 0;
    }
}

/// The levels of a source, by label: -1 and 1, or -3, -1, 3 and 1.
double level(int label, bool paired)
{
    return paired ? std::array{-3, -1, 3, 1}[label] : 2 * label - 1;
}

} // namespace

void mmse_pic::load(const observation& symbol)
{
    const size_t step = 1 + symbol.paired, rows = symbol.rows;
    const float* matrix = symbol.matrix(d_matrix);
    d_sources = symbol.bits / step;
    d_rows = std::min(rows, d_sources);
    d_columns.resize(d_sources * rows);
    for (size_t source = 0; source < d_sources; ++source)
        for (size_t row = 0; row < rows; ++row)
            d_columns[source * rows + row] =
                matrix[row * padded(symbol.bits) + source * step + step - 1];
    d_gram.assign(rows > d_sources ? d_sources * d_sources : 0, 0);
    if (d_gram.empty())
        return;
    for (size_t i = 0; i < d_sources; ++i)
        for (size_t j = 0; j <= i; ++j)
            d_gram[i * d_sources + j] = inner(&d_columns[i * rows], &d_columns[j * rows], rows);
    factor(d_gram, d_sources);
}

void mmse_pic::design(const std::vector<double>& variances, double noise_var)
{
    d_filters = d_gram.empty() ? d_columns : d_gram;
    d_whitener.assign(d_rows * d_rows, 0);
    for (size_t i = 0; i < d_rows; ++i) {
        double* row = &d_whitener[i * d_rows];
        row[i] = noise_var;
        for (size_t source = 0; source < d_sources; ++source) {
            const double* column = &d_filters[source * d_rows];
            const double weight = variances[source] * column[i];
            for (size_t j = 0; j <= i; ++j)
                row[j] += weight * column[j];
        }
    }
    factor(d_whitener, d_rows);
    for (size_t source = 0; source < d_sources; ++source)
        substitute(d_whitener.data(), d_rows, d_rows, &d_filters[source * d_rows]);
}

void mmse_pic::llrs(const observation& symbol, const uint8_t*, float* llrs)
{
    const bool moved = symbol.channel_id != d_channel_id;
    if (moved)
        load(symbol);
    const int step = 1 + symbol.paired, labels = 2 * step;
    const auto prior_cost = [&](size_t source, int label) {
        double cost = 0;
        for (int bit = 0; symbol.priors && bit < step; ++bit) {
            const double prior = symbol.priors[source * step + bit];
            cost += std::max(label >> (step - 1 - bit) & 1 ? -prior : prior, 0.0);
        }
        return cost;
    };
    std::vector<double> means(d_sources), variances(d_sources);
    std::vector<double> left(symbol.chips, symbol.chips + symbol.rows);
    for (size_t source = 0; source < d_sources; ++source) {
        double total = 0, sum = 0, squares = 0;
        for (int label = 0; label < labels; ++label) {
            const double weight = std::exp(-prior_cost(source, label));
            const double value = level(label, symbol.paired);
            total += weight, sum += weight * value, squares += weight * value * value;
        }
        means[source] = sum / total;
        variances[source] = std::max(squares / total - means[source] * means[source], 0.0);
        for (int row = 0; row < symbol.rows; ++row)
            left[row] -= means[source] * d_columns[source * symbol.rows + row];
    }
    const double noise_var =
        std::max<double>(symbol.noise_var, least_noise_share * symbol.code->bit_energy());
    if (moved || symbol.priors || noise_var != d_noise_var)
        design(variances, noise_var);
    d_channel_id = symbol.channel_id;
    d_noise_var = noise_var;

    if (!d_gram.empty()) {
        std::vector<double> matched(d_sources);
        for (size_t source = 0; source < d_sources; ++source)
            matched[source] = inner(&d_columns[source * left.size()], left.data(), left.size());
        substitute(d_gram.data(), d_rows, d_rows, matched.data());
        left = matched;
    }
    substitute(d_whitener.data(), d_rows, d_rows, left.data());
    for (size_t source = 0; source < d_sources; ++source) {
        // The source's own share of the covariance comes out by Sherman and Morrison.
        const double* filter = &d_filters[source * d_rows];
        const double energy = inner(filter, filter, d_rows);
        const double matched = inner(filter, left.data(), d_rows) + energy * means[source];
        const double others = std::max(1 - variances[source] * energy, 1e-12);
        double costs[2][2] = {{INFINITY, INFINITY}, {INFINITY, INFINITY}};
        for (int label = 0; label < labels; ++label) {
            const double value = level(label, symbol.paired);
            const double cost =
                (energy * value / 2 - matched) * value / others + prior_cost(source, label);
            for (int bit = 0; bit < step; ++bit)
                merge_cost(costs[bit][label >> (step - 1 - bit) & 1], cost, 1.0);
        }
        for (int bit = 0; bit < step; ++bit)
            llrs[source * step + bit] = costs[bit][0] - costs[bit][1];
    }
}

} // namespace gr::ud_cdma
