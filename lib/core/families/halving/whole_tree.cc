// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/halving/whole_tree.h"

#include <algorithm>

namespace gr::ud_cdma {

whole_tree::whole_tree(std::shared_ptr<const halving> structure, const observation& example,
                       const search_step& step)
    : d_code(*structure, example), d_example(example), d_one_by_one(structure, {"tree", 1}),
      d_job{step.search == "whole-tree-sum" ? tree_job::sum : tree_job::max_log, step.max_llr}
{
}

void whole_tree::add(const observation& symbol, void* out)
{
    constexpr size_t enough = 4 * widest_vector; // symbols to gather, so that few lanes are idle
    d_outputs.push_back(out);
    d_noise_vars.push_back(symbol.noise_var);
    d_chips.insert(d_chips.end(), symbol.chips, symbol.chips + symbol.rows);
    if (!d_code.unit_gains)
        d_gains.insert(d_gains.end(), symbol.gains, symbol.gains + symbol.bits);
    if (symbol.priors)
        d_priors.insert(d_priors.end(), symbol.priors, symbol.priors + symbol.bits);
    if (d_outputs.size() == enough)
        flush(true);
}

finding whole_tree::nearest(const observation& symbol, const uint8_t*, uint8_t* bits)
{
    d_job.output = tree_job::signs;
    add(symbol, bits);
    return finding::proved;
}

void whole_tree::llrs(const observation& symbol, const uint8_t*, float* llrs) { add(symbol, llrs); }

bool whole_tree::llrs_of_all(const observation& first, size_t count, const float* noise_vars,
                             float* llrs)
{
    const std::vector<float> common(noise_vars ? 0 : count, first.noise_var);
    walk_tree(d_code, {d_job.output, d_job.max_llr, count, first.chips,
                       noise_vars ? noise_vars : common.data(), nullptr, nullptr, llrs});
    return true;
}

void whole_tree::look_for_tie(size_t index, uint8_t* bits)
{
    observation symbol = d_example;
    symbol.chips = &d_chips[index * symbol.rows];
    symbol.gains = &d_gains[index * symbol.bits];
    if (d_one_by_one.nearest(symbol, nullptr, bits) == finding::tied)
        late_ties.push_back(bits);
}

void whole_tree::flush(bool wanted)
{
    const size_t count = wanted * d_outputs.size(), users = d_code.users;
    d_results.resize(count * users);
    d_close.assign(count, 0);
    if (count)
        walk_tree(d_code,
                  {d_job.output, d_job.max_llr, count, d_chips.data(), d_noise_vars.data(),
                   d_gains.empty() ? nullptr : reinterpret_cast<float*>(d_gains.data()),
                   d_priors.empty() ? nullptr : d_priors.data(), d_results.data(), d_close.data()});
    for (size_t symbol = 0; symbol < count; ++symbol) {
        const float* own = &d_results[symbol * users];
        if (d_close[symbol])
            look_for_tie(symbol, static_cast<uint8_t*>(d_outputs[symbol]));
        else if (d_job.output == tree_job::signs)
            std::transform(own, own + users, static_cast<uint8_t*>(d_outputs[symbol]),
                           [](float sign) { return sign > 0; });
        else
            std::copy_n(own, users, static_cast<float*>(d_outputs[symbol]));
    }
    for (auto* gathered : {&d_chips, &d_noise_vars, &d_priors})
        gathered->clear();
    d_gains.clear();
    d_outputs.clear();
}

} // namespace gr::ud_cdma
