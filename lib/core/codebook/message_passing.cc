// SPDX-License-Identifier: GPL-3.0-or-later
#include "codebook/message_passing.h"

#include <gnuradio/ud_cdma/interruption.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codebook/message_passing.cc"
#include <hwy/foreach_target.h>

#include "codebook/tables-inl.h"

#include <hwy/contrib/math/math-inl.h>

// The sum-product algorithm on probabilities, with a symbol in each lane.

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
namespace {

// No weight falls under e^-200 of the greatest, so three of them multiply without underflow.
constexpr double least_log = -200, least_weight = 1.4e-87;
constexpr double same_distance = 2e-7; // as a share: the codewords are in single precision

class symbol_lanes : public likelihood_tables
{
public:
    symbol_lanes(const code& code, const factor_graph& graph, const received& input)
        : likelihood_tables(code, graph, input), d_to_users(graph.edges * d_labels),
          d_to_factors(graph.edges * d_labels), d_beliefs(d_labels)
    {
    }

    void write_nearest(float* signs, std::vector<size_t>& ties)
    {
        Vector best = d_tables[0], index = all(0), second = all(-INFINITY);
        for (size_t i = 1; i < d_graph.entries; ++i) {
            index = IfThenElse(Gt(d_tables[i], best), all(i), index);
            second = Max(second, Min(best, d_tables[i]));
            best = Max(best, d_tables[i]);
        }
        d_heard.set(0, index);
        d_heard.set(1, second);
        for (size_t lane = 0; lane < d_count; ++lane)
            if (usable(lane) && is_tied(lane, d_heard.at(0, lane), d_heard.at(1, lane)))
                ties.push_back(d_symbol + lane);
        for (size_t lane = 0; lane < d_count; ++lane)
            for (size_t user = 0, word = d_heard.at(0, lane); user < d_graph.users;
                 ++user, word /= d_labels)
                for (size_t bit = d_graph.bits; bit--;)
                    *signs++ = !usable(lane) ? 0 : word >> bit & 1 ? 1 : -1;
    }

    void write_llrs(float* llrs)
    {
        for (const factor& each : d_graph.factors)
            exponentiate(each);
        for (size_t i = 0; i < d_graph.edges * d_labels; ++i)
            d_to_users.set(i, all(1));
        for (int round = 0; round < d_graph.rounds; ++round) {
            check_interruption();
            for (const auto& edges : d_graph.edges_of)
                for (size_t edge : edges)
                    combine(edges, edge, d_to_factors, edge * d_labels);
            for (const factor& each : d_graph.factors)
                marginalise(each);
        }
        for (const auto& edges : d_graph.edges_of) {
            combine(edges, SIZE_MAX, d_beliefs, 0);
            for (size_t bit = d_graph.bits; bit--; ++llrs) {
                Vector zero = all(0), one = all(0);
                for (size_t label = 0; label < d_labels; ++label)
                    if (label >> bit & 1)
                        one = Add(one, d_beliefs[label]);
                    else
                        zero = Add(zero, d_beliefs[label]);
                d_heard.set(0, Log(Doubles(), Div(one, zero)));
                for (size_t lane = 0; lane < d_count; ++lane)
                    llrs[lane * d_graph.users * d_graph.bits] =
                        usable(lane) ? d_heard.at(0, lane) : 0;
            }
        }
    }

private:
    /// Whether an entry that differs from the `best` in a user who is heard is as likely.
    bool is_tied(size_t lane, size_t best, double second)
    {
        const double top = d_tables.at(best, lane);
        const double least =
            top - same_distance * std::abs(top) +
            tuning::collision * arriving_power(d_symbol + lane) * d_scale.at(0, lane);
        if (second < least)
            return false;
        size_t heard = 0; // the digits of an entry
        for (size_t user = 0; user < d_graph.users; ++user)
            for (size_t row = 0; row < d_input.antennas * d_chips; ++row)
                if (d_gains(d_symbol + lane, row / d_chips, row % d_chips, user) != 0.0f)
                    heard |= (d_labels - 1) << user * d_graph.bits;
        for (size_t i = 0; i < d_graph.entries; ++i)
            if ((i ^ best) & heard && d_tables.at(i, lane) >= least)
                return true;
        return false;
    }

    void exponentiate(const factor& each)
    {
        const size_t first = each.first_entry, end = first + each.size;
        Vector best = d_tables[first];
        for (size_t i = first; i < end; ++i)
            best = Max(best, d_tables[i]);
        for (size_t i = first; i < end; ++i)
            d_tables.set(i, Exp(Doubles(), Max(Sub(d_tables[i], best), all(least_log))));
    }

    /// The product of what a user's factors say of each label, but for the edge `skipped`.
    void combine(const std::vector<size_t>& edges, size_t skipped, rows& to, size_t at)
    {
        for (size_t label = 0; label < d_labels; ++label)
            to.set(at + label, all(1));
        for (size_t edge : edges) {
            if (edge == skipped)
                continue;
            Vector total = all(0);
            for (size_t label = 0; label < d_labels; ++label) {
                to.set(at + label, Mul(to[at + label], d_to_users[edge * d_labels + label]));
                total = Add(total, to[at + label]);
            }
            const Vector scale = Div(all(1), total);
            for (size_t label = 0; label < d_labels; ++label)
                to.set(at + label, MulAdd(to[at + label], scale, all(least_weight)));
        }
    }

    /// Sums the table over its highest digit, again and again. Before that, it gives that digit's
    /// user the sum over the lower ones, whose joint weights d_first has, one list after another.
    void marginalise(const factor& each)
    {
        size_t size = 1, lower = 0, edge = each.first_edge;
        for (d_first.set(0, all(1)); size * d_labels < each.size;
             lower += size, size *= d_labels, ++edge)
            for (size_t label = 0; label < d_labels; ++label)
                for (size_t i = 0; i < size; ++i)
                    d_first.set(lower + size + label * size + i,
                                Mul(d_first[lower + i], d_to_factors[edge * d_labels + label]));
        const rows* table = &d_tables;
        for (size_t at = each.first_entry; size;
             table = &d_second, at = 0, size /= d_labels, lower -= size, --edge) {
            for (size_t label = 0; label < d_labels; ++label) {
                const Vector weight = d_to_factors[edge * d_labels + label];
                Vector sum = all(0);
                for (size_t i = 0; i < size; ++i) {
                    const Vector entry = (*table)[at + label * size + i];
                    sum = MulAdd(entry, d_first[lower + i], sum);
                    d_second.set(i, MulAdd(entry, weight, label ? d_second[i] : all(0)));
                }
                d_to_users.set(edge * d_labels + label, sum);
            }
        }
    }

    rows d_to_users, d_to_factors; // [edge][label]
    rows d_beliefs;
};

} // namespace

size_t pass_messages_simd(const code& code, const factor_graph& graph, const received& input,
                          double noise_var, bool nearest, float* llrs, std::vector<size_t>& ties)
{
    symbol_lanes group(code, graph, input);
    size_t unusable = 0;
    for (size_t first = 0, lanes = Lanes(Doubles()); first < input.symbols; first += lanes) {
        check_interruption();
        unusable += group.load(first, std::min(lanes, input.symbols - first), noise_var);
        if (nearest)
            group.write_nearest(llrs + first * graph.users * graph.bits, ties);
        else
            group.write_llrs(llrs + first * graph.users * graph.bits);
    }
    return unusable;
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(pass_messages_simd);

size_t pass_messages(const code& code, const factor_graph& graph, const received& input,
                     double noise_var, bool nearest, float* llrs, std::vector<size_t>& ties)
{
    return HWY_DYNAMIC_DISPATCH(pass_messages_simd)(code, graph, input, noise_var, nearest, llrs,
                                                    ties);
}

} // namespace gr::ud_cdma
#endif
