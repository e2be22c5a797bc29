// python/ud_cdma/detectors/soft.py is the readable version, with the same limits.

#include "families/halving/faded_tree.h"
#include "model/checks.h"
#include "search/exhaustive.h"
#include "search/sphere.h"

#include <algorithm>
#include <mutex>
#include <optional>

namespace gr::ud_cdma {
namespace {

constexpr int beam_width = 64;
constexpr float unexplored_gap = 10; // in squared distance; the nearest rivals are at 16

template <typename IsOne>
float squared_distance(const code& code, const float* chips, IsOne is_one)
{
    float total = 0;
    for (int chip = 0; chip < code.chips(); ++chip) {
        int sent = 0;
        for (int user = 0; user < code.users(); ++user)
            sent += code.at(chip, user) * (2 * is_one(user) - 1);
        total += (chips[chip] - sent) * (chips[chip] - sent);
    }
    return total;
}

} // namespace

struct soft_detector::impl final : symbol_sorter::handler {
    impl(const ud_cdma::code& code, bool exact) : code(code), exact(exact), sorter(code)
    {
        if (faded_tree::serves(code)) {
            with_gains.emplace(code);
            without_gains.emplace(code.structure(), full_tree_width);
        } else if (!exact && code.structure()) {
            without_gains.emplace(code.structure(), beam_width);
            hard.emplace(code);
        } else if (exact && code.users() > exhaustive_users) {
            refuse("method", "exact",
                   "takes standard codes of up to 16 chips and any code of up to 20 users, not " +
                       std::to_string(code.chips()) + "x" + std::to_string(code.users()) +
                       ": use fast");
        }
        plain.gains.assign(code.users(), 1);
    }

    /// The limits keep LLRs finite in single precision.
    float variance(double power) const { return std::clamp(noise_var / power, 1e-18, 1e18); }

    /// Where fda-plus finds a nearer word than the tree did, that word sets the signs.
    void admit_hard_decision(const float* chips, float variance, float* out)
    {
        uint8_t bits[max_users(max_chips)];
        hard->detect({chips, 1}, bits);
        const float gain = squared_distance(code, chips, [&](int user) { return out[user] > 0; }) -
                           squared_distance(code, chips, [&](int user) { return bits[user]; });
        for (int user = 0; gain > 0 && user < code.users(); ++user) {
            const float sign = 2 * bits[user] - 1;
            const float gap = std::max(2 * variance * sign * out[user], 0.0f) + gain;
            out[user] = sign * std::min(gap, unexplored_gap) / (2 * variance);
        }
    }

    doubts unit_gain(size_t first, size_t symbols, const float* chips,
                     const double* powers) override
    {
        doubts total;
        for (size_t symbol = 0; symbol < symbols; ++symbol, chips += code.chips()) {
            float* out = llrs + (first + symbol) * code.users();
            plain.power = powers ? powers[symbol] : 1;
            if (!is_usable(chips, code.chips())) {
                std::fill_n(out, code.users(), 0.0f);
                ++total.invalid;
            } else if (without_gains) {
                without_gains->llrs(chips, variance(plain.power), exact, out);
                if (hard)
                    admit_hard_decision(chips, variance(plain.power), out);
            } else {
                plain.chips.assign(chips, chips + code.chips());
                faded(first + symbol, plain);
            }
        }
        return total;
    }

    doubts faded(size_t index, const faded_symbol& symbol) override
    {
        float* out = llrs + index * code.users();
        const float scaled = variance(symbol.power);
        if (with_gains) {
            with_gains->with(symbol, [&](auto& tree, const auto* chips) {
                tree.llrs(chips, scaled, exact, out);
            });
            return {};
        }
        if (exact) {
            exhaustive_llrs(code, symbol, scaled, out);
            return {};
        }
        if (!sphere)
            sphere.emplace(code);
        sphere->prepare(symbol.chips.data(), symbol.gains.data(), scaled);
        sphere->listed_llrs(scaled, out);
        return {};
    }

    const ud_cdma::code code;
    const bool exact;
    symbol_sorter sorter;
    std::optional<halving_tree<float>> without_gains;
    std::optional<faded_tree> with_gains;
    std::optional<sphere_search> sphere;
    std::optional<detector> hard; // for where the tree leaves branches out
    faded_symbol plain;
    std::mutex turn;
    float* llrs = nullptr;
    double noise_var = 0;
};

soft_detector::soft_detector(const code& code, const std::string& method)
{
    if (method != "exact" && method != "fast")
        refuse("method", method, "must be one of exact, fast");
    d_impl = std::make_unique<impl>(code, method == "exact");
}

soft_detector::~soft_detector() = default;

doubts soft_detector::detect(const received& input, float* llrs, double noise_var)
{
    const std::lock_guard lock(d_impl->turn);
    d_impl->noise_var = non_negative("noise_var", noise_var);
    d_impl->llrs = llrs;
    return d_impl->sorter.sort(input, *d_impl);
}

} // namespace gr::ud_cdma
