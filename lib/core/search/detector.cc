#include "model/checks.h"
#include "model/sorter.h"
#include "search/chain.h"
#include "search/policy.h"

#include <algorithm>
#include <map>
#include <mutex>

namespace gr::ud_cdma {
namespace {

/// What the hard and the soft detector share: a chain for each kind of symbol that turns up.
class detection : public symbol_sorter::handler
{
protected:
    detection(const code& code, const search_request& request)
        : d_sorter(code), d_code(code), d_request(request), d_unit(code, request)
    {
    }

    chain& chain_for(const observation& symbol)
    {
        search_request request = d_request;
        request.channel = symbol.channel;
        return d_chains.try_emplace(symbol.channel, d_code, request).first->second;
    }

    std::mutex d_turn;
    symbol_sorter d_sorter;
    const code d_code;
    const search_request d_request;
    chain d_unit;
    std::map<channel_kind, chain> d_chains;
};

} // namespace

struct detector::impl final : detection {
    impl(const code& code, const std::string& name, int max_tries)
        : detection(code, {look_up(name, false).name, max_tries})
    {
    }

    doubts detect(const received& input, uint8_t* bits, double noise_var, uint8_t* unresolved)
    {
        const std::lock_guard lock(d_turn);
        d_bits = bits;
        d_unresolved = unresolved;
        if (unresolved)
            std::fill_n(unresolved, input.symbols, 0);
        return d_sorter.sort(input, checked(ranges::noise_var, noise_var), *this);
    }

private:
    doubts unit_gain(const symbol_sorter::run& run) override
    {
        const size_t users = d_code.users();
        batch_search* const first_try = d_unit.first_try();
        const size_t left = first_try ? first_try->run(run.chips, run.symbols,
                                                       d_bits + run.first * users, d_rejects)
                                      : run.symbols;
        doubts total;
        for (size_t i = 0; i < left; ++i) {
            const size_t row = first_try ? d_rejects[i] : i, index = run.first + row;
            if (const auto symbol = run.at(row)) {
                total += decide(d_unit, index, *symbol);
            } else {
                std::fill_n(d_bits + index * users, users, 0);
                ++total.invalid;
            }
        }
        return total;
    }

    doubts general(size_t index, const observation& symbol) override
    {
        return decide(chain_for(symbol), index, symbol);
    }

    doubts decide(chain& searches, size_t index, const observation& symbol)
    {
        const bool proved = searches.nearest(symbol, d_bits + index * symbol.bits());
        if (d_unresolved)
            d_unresolved[index] = !proved;
        return {!proved, 0};
    }

    uint8_t *d_bits = nullptr, *d_unresolved = nullptr;
    uint32_t d_rejects[symbol_sorter::longest_run];
};

detector::detector(const code& code, const std::string& name, int max_tries)
    : d_impl(std::make_unique<impl>(code, name, max_tries))
{
}

detector::~detector() = default;

doubts detector::detect(const received& input, uint8_t* bits, double noise_var, uint8_t* unresolved)
{
    return d_impl->detect(input, bits, noise_var, unresolved);
}

struct soft_detector::impl final : detection {
    impl(const code& code, const std::string& method)
        : detection(code, {look_up(method, true).name})
    {
    }

    doubts detect(const received& input, float* llrs, double noise_var)
    {
        const std::lock_guard lock(d_turn);
        d_llrs = llrs;
        return d_sorter.sort(input, checked(ranges::noise_var, noise_var), *this);
    }

private:
    doubts unit_gain(const symbol_sorter::run& run) override
    {
        const size_t users = d_code.users();
        doubts total;
        for (size_t row = 0; row < run.symbols; ++row) {
            float* out = d_llrs + (run.first + row) * users;
            if (const auto symbol = run.at(row)) {
                d_unit.llrs(*symbol, out);
            } else {
                std::fill_n(out, users, 0.0f);
                ++total.invalid;
            }
        }
        return total;
    }

    doubts general(size_t index, const observation& symbol) override
    {
        chain_for(symbol).llrs(symbol, d_llrs + index * symbol.bits());
        return {};
    }

    float* d_llrs = nullptr;
};

soft_detector::soft_detector(const code& code, const std::string& method)
    : d_impl(std::make_unique<impl>(code, method))
{
}

soft_detector::~soft_detector() = default;

doubts soft_detector::detect(const received& input, float* llrs, double noise_var)
{
    return d_impl->detect(input, llrs, noise_var);
}

} // namespace gr::ud_cdma
