// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/chain.h"
#include "search/exhaustive.h"
#include "search/list.h"
#include "search/mmse_pic.h"
#include "search/near_equal.h"

#include <algorithm>

namespace gr::ud_cdma {

chain::chain(const code& code, const search_request& request)
    : d_plan(plan_for(code, request)), d_steps(d_plan.steps.size())
{
    if (d_plan.first_try)
        d_first_try = code.structure()->make_first_try(d_plan);
    for (const search_step& step : d_plan.steps)
        d_walks.push_back(step.search == "depth-first" || step.search == "beam" ||
                          step.search == "rescue");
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
    for (size_t step = 0; step < d_steps.size(); ++step) {
        if (d_walks[step] && d_plan.steps[step].search == "rescue" && !symbol.is_suspect(bits))
            continue;
        if (d_walks[step])
            prepare_triangle(symbol);
        if (!d_steps[step])
            d_steps[step] = make_hard(symbol, d_plan.steps[step]);
        const finding found = guessed ? d_steps[step]->nearest(symbol, bits, d_rival.data())
                                      : d_steps[step]->nearest(symbol, nullptr, bits);
        if (found == finding::nothing)
            continue;
        const bool proved = found == finding::proved;
        if (guessed &&
            (proved || d_walks[step] || symbol.distance(d_rival.data()) < symbol.distance(bits)))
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
    if (!d_steps.empty())
        nearest(symbol, d_best.data());
    if (!d_steps.empty() && d_plan.soft.search == "list")
        prepare_triangle(symbol);
    if (!d_soft)
        d_soft = make_soft(symbol, d_plan.soft);
    d_soft->llrs(symbol, d_steps.empty() ? nullptr : d_best.data(), llrs);
}

void chain::flush(bool wanted)
{
    for (const auto& step : d_steps)
        if (step)
            step->flush(wanted);
    if (d_soft)
        d_soft->flush(wanted);
}

} // namespace gr::ud_cdma
