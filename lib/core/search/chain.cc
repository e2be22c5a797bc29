// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/chain.h"
#include "search/exhaustive.h"
#include "search/list.h"
#include "search/near_equal.h"
#include "search/widening.h"

#include <algorithm>

namespace gr::ud_cdma {

chain::chain(const code& code, const search_request& request) : d_plan(plan_for(code, request))
{
    if (d_plan.rounding_points)
        d_rounding = code.structure()->make_rounding(d_plan);
    if (d_plan.first_descent && request.channel == channel_kind::complex_gains)
        d_descent.emplace(code);
    if (d_plan.rivals)
        d_rivals = code.structure()->make_rivals(d_plan.rivals);
    for (const search_step& step : d_plan.steps)
        d_stages.push_back({step.search == "depth-first" || step.search == "beam" ||
                                step.search == "widening" || step.search == "proof",
                            step.search == "proof", nullptr});
}

std::unique_ptr<hard_search> chain::make_hard(const observation& symbol, const search_step& step)
{
    if (step.search == "depth-first")
        return std::make_unique<depth_first>(*d_triangle, step.cap);
    if (step.search == "beam")
        return std::make_unique<beam>(*d_triangle, step.cap, step.max_llr);
    if (step.search == "proof")
        return std::make_unique<proof>(*d_triangle, step.cap);
    if (step.search == "widening")
        return std::make_unique<widening_search>(*d_triangle, step);
    if (step.search == "near-equal")
        return std::make_unique<near_equal_search>(symbol, step);
    return symbol.code->structure()->make_hard(symbol, step);
}

std::unique_ptr<soft_search> chain::make_soft(const observation& symbol, const search_step& step)
{
    if (step.search == "exhaustive")
        return std::make_unique<exhaustive_search>();
    if (step.search == "list")
        return std::make_unique<list_search>(*d_triangle, step);
    return symbol.code->structure()->make_soft(symbol, step);
}

void chain::prepare_triangle(const observation& symbol)
{
    if (!d_triangle)
        d_triangle.emplace(symbol);
    if (!std::exchange(d_triangle_is_ready, true))
        d_triangle->prepare(symbol);
}

finding chain::nearest(const observation& symbol, uint8_t* bits)
{
    d_triangle_is_ready = false;
    d_paths_searched = 0;
    d_rival.resize(symbol.bits);
    bool guessed = false;
    int64_t too_few_nodes = 0; // to prove the best word so far
    for (size_t step = 0; step < d_stages.size(); ++step) {
        auto& [walks, proves, search] = d_stages[step];
        if (const float most = d_plan.steps[step].most_noise; most && symbol.noise_var > most)
            continue;
        if (proves &&
            std::exchange(too_few_nodes, d_plan.steps[step].cap) >= d_plan.steps[step].cap)
            continue;
        if (walks)
            prepare_triangle(symbol);
        if (!search)
            search = make_hard(symbol, d_plan.steps[step]);
        const finding found = guessed ? search->nearest(symbol, bits, d_rival.data())
                                      : search->nearest(symbol, nullptr, bits);
        d_paths_searched = std::max(d_paths_searched, search->paths_searched);
        if (found == finding::nothing)
            continue;
        const bool proved = found != finding::guess;
        if (guessed && !std::equal(d_rival.begin(), d_rival.end(), bits) &&
            (proved || walks || symbol.distance(d_rival.data()) < symbol.distance(bits))) {
            std::copy(d_rival.begin(), d_rival.end(), bits);
            too_few_nodes = 0;
        }
        if (proved)
            return found;
        guessed = true;
    }
    return finding::guess;
}

void chain::llrs(const observation& symbol, float* llrs)
{
    d_best.resize(symbol.bits);
    observation searched = symbol;
    searched.best_is_proved = !d_stages.empty() && nearest(symbol, d_best.data()) != finding::guess;
    searched.paths_searched = d_paths_searched;
    if (!d_stages.empty() && d_plan.soft.search == "list")
        prepare_triangle(symbol);
    if (!d_soft)
        d_soft = make_soft(symbol, d_plan.soft);
    d_soft->llrs(searched, d_stages.empty() ? nullptr : d_best.data(), llrs);
    if (d_rivals)
        bound_by_rivals(symbol, llrs);
}

/// No bit is surer than the lead of the best word over a rival that has the other value.
void chain::bound_by_rivals(const observation& symbol, float* llrs)
{
    const float least = symbol.distance(d_best.data()), temperature = 2 * symbol.noise_var;
    const float radius = least + temperature * tuning::max_list_llr;
    d_rivals->list(symbol, radius, [&](const uint8_t* word, float distance) {
        const float lead = std::max(distance - least, 0.0f) / temperature;
        for (int bit = 0; bit < symbol.bits; ++bit)
            if (word[bit] != d_best[bit])
                llrs[bit] = word[bit] ? std::max(llrs[bit], -lead) : std::min(llrs[bit], lead);
    });
}

bool chain::llrs_of_all(const observation& first, size_t count, const float* noise_vars,
                        float* llrs)
{
    if (!d_stages.empty())
        return false;
    if (!d_soft)
        d_soft = make_soft(first, d_plan.soft);
    return d_soft->llrs_of_all(first, count, noise_vars, llrs);
}

std::vector<const uint8_t*> chain::flush(bool wanted)
{
    if (d_soft)
        d_soft->flush(wanted);
    if (d_stages.size() != 1 || !d_stages[0].search)
        return {};
    d_stages[0].search->flush(wanted);
    return std::exchange(d_stages[0].search->late_ties, {});
}

} // namespace gr::ud_cdma
