// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/sorter.h"
#include "search/chain.h"

#include <map>

namespace gr::ud_cdma {

/// One thread's detector: from symbols to bits if `Output` is uint8_t, or to LLRs if it is float.
/// It keeps a chain for each kind of observation that turns up.
template <typename Output>
class detection final : symbol_sorter::handler
{
public:
    detection(const code& code, const search_request& request, modulation points);

    /// `unresolved` may be null.
    symbol_counts detect(const received& input, double noise_var, Output* out, uint8_t* unresolved);

private:
    enum status : uint8_t { sure, unproved, tied, invalid };

    void take(const symbol_sorter::run& run) override;
    void settle(const received& input, double noise_var, const observation& first,
                uint8_t* settled) override;
    chain& chain_for(const observation& example);
    received with_chip_signs(received input);
    void finish(size_t symbols, Output* out, uint8_t* unresolved, symbol_counts& total);

    const std::vector<int> d_chip_signs; // that made `d_code` of the one given; or none
    const code d_code;
    const search_request d_request;
    const modulation d_points;
    const size_t d_place_bits;
    symbol_sorter d_sorter;
    std::map<std::tuple<channel_kind, int, int, bool>, chain> d_chains;
    Output* d_places = nullptr;
    std::vector<Output> d_by_axis;
    std::vector<float> d_signed_chips;
    std::vector<std::pair<uint32_t, status>> d_flagged; // by symbol
    size_t d_work = 0;                                  // since the last check for an interruption
    uint32_t d_rejects[symbol_sorter::most_places];
};

} // namespace gr::ud_cdma
