// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/distance.h"
#include "coding/parity_solver.h"
#include "coding/rate_matching.h"
#include "coding/sum_product.h"
#include "model/checks.h"

#include <algorithm>
#include <numeric>

namespace gr::ud_cdma {
namespace {

constexpr size_t max_ones = 1 << 21;

void check_matrix(size_t coded_bits, const parity_checks& checks)
{
    in_range<size_t>("coded_bits", coded_bits, 1, codec::max_coded_bits);
    in_range<size_t>("number of checks", checks.size(), 1, codec::max_coded_bits);
    size_t ones = 0;
    for (std::vector<uint32_t> check : checks) {
        std::sort(check.begin(), check.end());
        if (!check.empty())
            in_range<size_t>("bit of a check", check.back(), 0, coded_bits - 1);
        if (const auto twice = std::adjacent_find(check.begin(), check.end()); twice != check.end())
            refuse("bit of a check", *twice, "must not be in it twice");
        ones += check.size();
    }
    in_range<size_t>("number of ones", ones, 1, max_ones);
}

/// The decoder must find each punctured bit even without noise, which it does from a check in
/// which that is the last unknown.
void check_puncturing(const parity_checks& checks, std::vector<bool> known)
{
    std::vector<std::vector<uint32_t>> checks_of(known.size());
    std::vector<uint32_t> unknowns(checks.size()), waiting(checks.size());
    for (uint32_t check = 0; check < checks.size(); ++check)
        for (uint32_t bit : checks[check])
            if (!known[bit]) {
                checks_of[bit].push_back(check);
                ++unknowns[check];
            }
    std::iota(waiting.begin(), waiting.end(), 0);
    while (!waiting.empty()) {
        const uint32_t check = waiting.back();
        waiting.pop_back();
        if (unknowns[check] != 1)
            continue;
        const uint32_t last = *std::find_if(checks[check].begin(), checks[check].end(),
                                            [&](uint32_t bit) { return !known[bit]; });
        known[last] = true;
        for (uint32_t other : checks_of[last])
            if (--unknowns[other] == 1)
                waiting.push_back(other);
    }
    if (const auto lost = std::find(known.begin(), known.end(), false); lost != known.end())
        refuse("punctured bit", lost - known.begin(),
               "the decoder cannot find it from the bits that are sent, even without noise");
}

class ldpc_codec : public codec
{
public:
    ldpc_codec(parity_checks checks, ldpc_graph graph, parity_solver solver, int iterations)
        : codec(graph.info_places.size(), graph.coded_bits()), d_checks(std::move(checks)),
          d_graph(std::move(graph)), d_solver(std::move(solver)), d_iterations(iterations)
    {
    }

    void encode(const uint8_t* info, size_t words, uint8_t* coded) const override
    {
        check_bits("info", info, words * info_bits());
        std::fill_n(coded, words * coded_bits(), 0);
        for (size_t word = 0; word < words; ++word, coded += coded_bits()) {
            for (uint32_t place : d_graph.info_places)
                coded[place] = *info++;
            d_solver.complete(d_checks, coded);
        }
    }

    void decode(const float* llrs, size_t words, const decoded& out, memory& kept) const override
    {
        sum_product(d_graph, d_iterations, llrs, words, out, kept);
    }

private:
    const parity_checks d_checks;
    const ldpc_graph d_graph;
    const parity_solver d_solver;
    const int d_iterations;
};

} // namespace

parity_checks quasi_cyclic_checks(const std::vector<std::vector<int>>& shifts, size_t lifting)
{
    in_range<size_t>("lifting", lifting, 1, codec::max_coded_bits);
    in_range<size_t>("number of checks", shifts.size() * lifting, 1, codec::max_coded_bits);
    parity_checks checks(shifts.size() * lifting);
    size_t ones = 0;
    for (size_t row = 0; row < shifts.size(); ++row) {
        in_range<size_t>("coded_bits", shifts[row].size() * lifting, 1, codec::max_coded_bits);
        for (size_t column = 0; column < shifts[row].size(); ++column) {
            const int shift = shifts[row][column];
            if (shift < 0)
                continue;
            in_range<size_t>("number of ones", ones += lifting, 1, max_ones);
            for (size_t i = 0; i < lifting; ++i)
                checks[row * lifting + i].push_back(column * lifting + (i + shift) % lifting);
        }
    }
    return checks;
}

codec::sptr codec::ldpc(size_t columns, const parity_checks& checks, int iterations, int distance,
                        const std::vector<uint32_t>& sent)
{
    in_range("iterations", iterations, 1, max_iterations);
    check_matrix(columns, checks);
    in_range<int>("distance", distance, 0, columns);
    std::vector<bool> is_sent(columns, sent.empty());
    for (uint32_t column : sent)
        is_sent[in_range<size_t>("sent bit", column, 0, columns - 1)] = true;
    check_puncturing(checks, is_sent);
    parity_solver solver(columns, checks);
    if (solver.info_places().empty())
        refuse("rank of the parity matrix", columns,
               "must be under its number of columns, or no bit is left for information. Rows "
               "must be checks, and columns bits");
    ldpc_graph graph{find_circulants(columns, checks),
                     solver.info_places(),
                     {is_sent.begin(), is_sent.end()},
                     distance ? distance : search_distance(checks, is_sent)};
    sptr whole =
        std::make_shared<ldpc_codec>(checks, std::move(graph), std::move(solver), iterations);
    return sent.empty() ? whole : rate_matched(std::move(whole), sent);
}

} // namespace gr::ud_cdma
