// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/detector.h>
#include <gnuradio/ud_cdma/factor_graph.h>

#include <algorithm>

namespace gr::ud_cdma {

/// Writes a-posteriori LLRs, or with `nearest` the bits of the likeliest entry of the graph's one
/// table as -1 and +1. Unusable symbols give zeros; it returns their number. With `nearest`,
/// it also lists the symbols in `ties` that have a second entry as likely.
size_t pass_messages(const code& code, const factor_graph& graph, const received& input,
                     double noise_var, bool nearest, float* llrs, std::vector<size_t>& ties);

/// One thread's detector on the users' codewords, used as `detection` is.
template <typename Output>
class codeword_detection
{
public:
    codeword_detection(const code& code, const std::string& name, int rounds, modulation points)
        : d_code(code), d_graph(code, points, name, rounds), d_nearest(name == "ml")
    {
    }

    symbol_counts detect(const received& input, double noise_var, Output* out, uint8_t* unresolved)
    {
        std::vector<size_t> ties;
        if constexpr (std::is_same_v<Output, float>) {
            return {0, pass_messages(d_code, d_graph, input, noise_var, false, out, ties)};
        } else {
            d_llrs.resize(input.symbols * d_graph.users * d_graph.bits);
            const size_t invalid =
                pass_messages(d_code, d_graph, input, noise_var, d_nearest, d_llrs.data(), ties);
            std::transform(d_llrs.begin(), d_llrs.end(), out, [](float llr) { return llr > 0; });
            std::fill_n(unresolved, unresolved ? input.symbols : 0, 0);
            for (size_t i = 0; unresolved && i < ties.size(); ++i)
                unresolved[ties[i]] = 1;
            return {ties.size(), invalid, ties.size()};
        }
    }

private:
    const code d_code;
    const factor_graph d_graph;
    const bool d_nearest;
    std::vector<float> d_llrs;
};

} // namespace gr::ud_cdma
