// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/halving/searches.h"

#include <algorithm>

namespace gr::ud_cdma {

tree_search::tree_search(std::shared_ptr<const halving> code, const search_step& step)
    : d_code(std::move(code)), d_step(step), d_rival(d_code->users())
{
}

template <typename Use>
auto tree_search::with_tree(const observation& symbol, Use use)
{
    const int users = d_code->users();
    const bool changed =
        symbol.channel != channel_kind::unit &&
        !std::equal(d_gains.begin(), d_gains.end(), symbol.gains, symbol.gains + users);
    if (changed)
        d_gains.assign(symbol.gains, symbol.gains + users);
    if (symbol.parts() == 2) {
        if (!d_complex)
            d_complex.emplace(d_code, d_step.cap);
        if (changed)
            d_complex->set_gains(symbol.gains);
        return use(*d_complex, reinterpret_cast<const std::complex<float>*>(symbol.chips));
    }
    if (!d_real)
        d_real.emplace(d_code, d_step.cap);
    if (changed) {
        float gains[full_positions(exact_tree_chips)];
        for (int user = 0; user < users; ++user)
            gains[user] = symbol.gains[user].real();
        d_real->set_gains(gains);
    }
    return use(*d_real, symbol.chips);
}

finding tree_search::nearest(const observation& symbol, const uint8_t*, uint8_t* bits)
{
    return with_tree(symbol, [&](auto& tree, const auto* chips) {
        if (!tree.nearest(chips, bits))
            return finding::guess;
        return tree.rival(d_rival.data()) && symbol.tie(bits, d_rival.data()) ? finding::tied
                                                                              : finding::proved;
    });
}

void tree_search::llrs(const observation& symbol, const uint8_t* best, float* llrs)
{
    with_tree(symbol,
              [&](auto& tree, const auto* chips) { tree.llrs(chips, symbol.noise_var, llrs); });
    admit(symbol, best, llrs);
}

/// Where `word` is nearer than any that a narrow tree found, it sets the signs.
void tree_search::admit(const observation& symbol, const uint8_t* word, float* llrs) const
{
    std::vector<uint8_t> own(symbol.bits);
    std::transform(llrs, llrs + own.size(), own.begin(), [](float llr) { return llr > 0; });
    if (std::equal(own.begin(), own.end(), word))
        return;
    const float lead = symbol.distance(own.data()) - symbol.distance(word);
    const float temperature = 2 * symbol.noise_var;
    for (size_t bit = 0; lead > 0 && bit < own.size(); ++bit) {
        const float sign = 2 * word[bit] - 1;
        const float gap = std::max(temperature * sign * llrs[bit], 0.0f) + lead;
        llrs[bit] = sign * std::min(gap, d_step.unseen_gap) / temperature;
    }
}

} // namespace gr::ud_cdma
