// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/code.h>

#include <string>

namespace gr::ud_cdma {

/// A likelihood as a product of *factors*, each a table over the codewords of the users on some
/// chips. "mpa" has a factor for each chip. "ml" and "exact" have one for all, so one round of
/// message passing is exact.
struct UD_CDMA_API factor_graph {
    /// In all tables together. A symbol takes some nanoseconds for each, and a thread 200 bytes.
    static constexpr int max_table_bits = 20;
    /// More gain little on SCMA's graphs, whose cycles are short.
    static constexpr int default_rounds = 6;

    struct factor {
        std::vector<int> chips, users; // the first user's label is the lowest digit of an index
        size_t size, first_entry, first_edge;
    };

    /// `rounds` 0 is the default.
    factor_graph(const code& code, modulation points, const std::string& detector, int rounds);

    size_t users, bits, labels; // the latter two of one user
    int rounds;
    std::vector<factor> factors;
    std::vector<std::vector<size_t>> edges_of; // each user; an edge joins it to a factor
    size_t entries = 0, edges = 0, largest = 0;
    std::vector<std::complex<float>> codewords; // [chip][user][label]
};

} // namespace gr::ud_cdma
