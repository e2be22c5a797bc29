// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/chain.h"
#include "search/exhaustive.h"
#include "search/list.h"
#include "search/mmse_pic.h"
#include "search/near_equal.h"

#include <algorithm>

namespace gr::ud_cdma {

chain::chain(const code& code, const search_request& request) : d_plan(plan_for(code, request))
{
    if (d_plan.first_try)
        d_first_try = code.structure()->make_first_try(d_plan);
    if (d_plan.first_descent && request.channel == channel_kind::complex_gains)
        d_descent.emplace(code);
    for (const search_step& step : d_plan.steps) {
        const bool rescue = step.search == "rescue";
        d_stages.push_back(
            {rescue || step.search == "depth-first" || step.search == "beam", rescue, nullptr});
    }
}

std::unique_ptr<hard_search> chain::make_hard(const observation& symbol, const search_step& step)
{
    if (step.search == "depth-first")
        return std::make_unique<depth_first>(*d_triangle, step.cap);
    if (step.search == "beam" || step.search == "rescue")
        return std::make_unique<beam>(*d_triangle, step.cap);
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
    if (step.search == "mmse-pic")
        return std::make_unique<mmse_pic>();
    return symbol.code->structure()->make_soft(symbol, step);
}

void chain::prepare_triangle(const observation& symbol)
{
    if (!d_triangle)
        d_triangle.emplace(symbol);
    if (!std::exchange(d_triangle_is_ready, true))
        d_triangle->prepare(symbol);
}

bool chain::nearest(const observation& symbol, uint8_t* bits)
{
    d_triangle_is_ready = false;
    d_rival.resize(symbol.bits);
    bool guessed = false;
    for (size_t step = 0; step < d_stages.size(); ++step) {
        auto& [walks, only_if_suspect, search] = d_stages[step];
        if (only_if_suspect && !symbol.is_suspect(bits))
            continue;
        if (walks)
            prepare_triangle(symbol);
        if (!search)
            search = make_hard(symbol, d_plan.steps[step]);
        const finding found = guessed ? search->nearest(symbol, bits, d_rival.data())
                                      : search->nearest(symbol, nullptr, bits);
        if (found == finding::nothing)
            continue;
        const bool proved = found == finding::proved;
        if (guessed && (proved || walks || symbol.distance(d_rival.data()) < symbol.distance(bits)))
            std::copy(d_rival.begin(), d_rival.end(), bits);
        if (proved)
            return true;
        guessed = true;
    }
    return false;
}

void chain::llrs(const observation& symbol, float* llrs)
{
    d_best.resize(symbol.bits);
    if (!d_stages.empty())
        nearest(symbol, d_best.data());
    if (!d_stages.empty() && d_plan.soft.search == "list")
        prepare_triangle(symbol);
    if (!d_soft)
        d_soft = make_soft(symbol, d_plan.soft);
    d_soft->llrs(symbol, d_stages.empty() ? nullptr : d_best.data(), llrs);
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

void chain::flush(bool wanted)
{
    for (const stage& each : d_stages)
        if (each.search)
            each.search->flush(wanted);
    if (d_soft)
        d_soft->flush(wanted);
}

} // namespace gr::ud_cdma
