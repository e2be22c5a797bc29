// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/distance.h"
#include "coding/parity_solver.h"
#include "coding/sum_product.h"
#include "model/checks.h"

#include <algorithm>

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

class ldpc_codec : public codec
{
public:
    ldpc_codec(size_t coded_bits, const parity_checks& checks, parity_solver solver, int iterations,
               int distance)
        : codec(solver.info_places().size(), coded_bits),
          d_graph{coded_bits, checks, solver.info_places(), distance}, d_solver(std::move(solver)),
          d_iterations(iterations)
    {
    }

    void encode(const uint8_t* info, size_t words, uint8_t* coded) const override
    {
        check_bits("info", info, words * info_bits());
        std::fill_n(coded, words * coded_bits(), 0);
        for (size_t word = 0; word < words; ++word, coded += coded_bits()) {
            for (uint32_t place : d_graph.info_places)
                coded[place] = *info++;
            d_solver.complete(d_graph.checks, coded);
        }
    }

    void decode(const float* llrs, size_t words, const decoded& out, memory& kept) const override
    {
        sum_product(d_graph, d_iterations, llrs, words, out, kept.messages);
    }

private:
    const ldpc_graph d_graph;
    const parity_solver d_solver;
    const int d_iterations;
};

} // namespace

codec::sptr codec::ldpc(size_t coded_bits, const parity_checks& checks, int iterations,
                        int distance)
{
    in_range("iterations", iterations, 1, max_iterations);
    check_matrix(coded_bits, checks);
    in_range<int>("distance", distance, 0, coded_bits);
    parity_solver solver(coded_bits, checks);
    if (solver.info_places().empty())
        refuse("rank of the parity matrix", coded_bits,
               "must be under its number of columns, or no bit is left for information. Rows "
               "must be checks, and columns bits");
    return std::make_shared<ldpc_codec>(coded_bits, checks, std::move(solver), iterations,
                                        distance ? distance : search_distance(coded_bits, checks));
}

} // namespace gr::ud_cdma
