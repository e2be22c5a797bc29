// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/halving/whole_tree.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "families/halving/whole_tree.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// Needs highway.h first.
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
namespace whole {
using namespace hwy::HWY_NAMESPACE;

using Floats = CappedTag<float, whole_tree::lanes>;
using Costs = Vec<Floats>;
using batch = whole_tree::batch;
constexpr int patterns = whole_tree::most_patterns;

struct alignas(sizeof(float) * MaxLanes(Floats())) row {
    float lanes[MaxLanes(Floats())];

    HWY_INLINE Costs operator*() const { return Load(Floats(), lanes); }
    HWY_INLINE void operator=(Costs costs) { Store(costs, Floats(), lanes); }
};

/// exp(least - cost). The floor keeps clear of denormal numbers, which are slow.
HWY_INLINE Costs weight(Costs cost, Costs least)
{
    return Exp(Floats(), Max(Sub(least, cost), Set(Floats(), -40)));
}

/// The least of `cost(i)` for i under `count`, or with `Sum`, -log of the sum of exp(-cost).
template <bool Sum, typename Cost>
HWY_INLINE Costs merged(int count, const Cost& cost)
{
    Costs least = cost(0);
    if (count == patterns) { // four chains hide the latency
        Costs others[] = {cost(1), cost(2), cost(3)};
#pragma GCC unroll 7
        for (int i = 4; i < patterns; i += 4) {
            least = Min(least, cost(i));
            for (int j = 0; j < 3; ++j)
                others[j] = Min(others[j], cost(i + j + 1));
        }
        least = Min(Min(least, others[0]), Min(others[1], others[2]));
    } else {
        for (int i = 1; i < count; ++i)
            least = Min(least, cost(i));
    }
    if (!Sum || count == 1)
        return least;
    Costs sum = Zero(Floats());
    for (int i = 0; i < count; ++i)
        sum = Add(sum, weight(cost(i), least));
    return Sub(least, Log(Floats(), sum));
}

template <bool Sum>
HWY_INLINE Costs merged(Costs first, Costs second)
{
    const Floats d;
    const Costs least = Min(first, second);
    if (!Sum)
        return least;
    return Sub(least, Log(d, Add(weight(Max(first, second), least), Set(d, 1))));
}

/// One vector of symbols on its way through the tree.
template <int Parts>
struct walk {
    struct foot {
        row seeded[leaf_chips][patterns][Parts]; // what a pattern adds to a dimension
        row either[leaf_chips][patterns];        // a class's cost in a dimension
        row given[leaf_chips][patterns][2];      // and what fixing the sign of its user adds
        row priors[patterns], totals[patterns];
    };

    batch& all;
    row gains[whole_tree::nobody + 1][Parts], against[whole_tree::nobody + 1][2];
    row costs[whole_tree::nobody + 1][2];
    row left[leaf_chips][whole_tree::most_chips][Parts]; // less the joining users from this one on
    foot feet[2];

    /// Takes the lowest `changed` joining users out of the chips.
    HWY_INLINE void follow(int branch, int changed)
    {
        for (int i = changed; i-- > 0;) {
            const int user = all.joining[i];
            const Costs sign = Set(Floats(), branch >> i & 1 ? 1 : -1);
            for (int part = 0; part < Parts; ++part) {
                const Costs sent = Mul(sign, *gains[user][part]);
                for (int side = 0; side < 2; ++side) {
                    const whole_tree::dimension* one = all.leaves[side].dimensions.data();
                    for (int at = side * leaf_chips; at < (side + 1) * leaf_chips; ++at, ++one)
                        left[i][at][part] = NegMulAdd(sent, Set(Floats(), one->others[user]),
                                                      *left[i + 1][at][part]);
                }
            }
        }
    }

    HWY_INLINE Costs prior_cost(const std::vector<int>& users, int word) const
    {
        Costs sum = Zero(Floats());
        for (size_t i = 0; i < users.size(); ++i)
            sum = Add(sum, *against[users[i]][word >> i & 1]);
        return sum;
    }

    walk(batch& all, size_t at) : all(all)
    {
        const Floats d;
        const Costs scale = Load(d, all.scales + at);
        for (int index = 0; index <= all.users; ++index) {
            const int user = index < all.users ? index : whole_tree::nobody;
            for (int part = 0; part < Parts; ++part)
                gains[user][part] = Mul(scale, Load(d, all.gains[user][part] + at));
            against[user][0] = Max(Load(d, all.priors[user] + at), Zero(d));
            against[user][1] = Max(Neg(Load(d, all.priors[user] + at)), Zero(d));
        }
        for (size_t side = 0; side < all.leaves.size(); ++side) {
            const auto& [dimensions, seeds] = all.leaves[side];
            for (int pattern = 0; pattern < 1 << seeds.size(); ++pattern)
                feet[side].priors[pattern] = prior_cost(seeds, pattern);
            for (size_t i = 0; i < dimensions.size(); ++i) {
                const whole_tree::dimension& one = dimensions[i];
                for (int part = 0; part < Parts; ++part) {
                    Costs sum = Zero(d);
                    for (size_t chip = 0; chip < one.walsh.size(); ++chip)
                        sum = MulAdd(Load(d, all.chips[chip][part] + at), Set(d, one.walsh[chip]),
                                     sum);
                    left[all.joining.size()][side * leaf_chips + i][part] = Mul(sum, scale);
                    auto& seeded = feet[side].seeded[i];
                    seeded[0][part] = Zero(d);
                    for (size_t seed = 0; seed < seeds.size();
                         ++seed) { // each doubles the patterns
                        const Costs sent =
                            Mul(*gains[seeds[seed]][part], Set(d, one.others[seeds[seed]]));
                        for (int pattern = 0, half = 1 << seed; pattern < half; ++pattern) {
                            seeded[half + pattern][part] = Add(*seeded[pattern][part], sent);
                            seeded[pattern][part] = Sub(*seeded[pattern][part], sent);
                        }
                    }
                }
            }
        }
    }

    /// Fills in the cost of each of a leaf's patterns under the branch last followed, and merges
    /// them.
    template <bool Sum>
    HWY_INLINE Costs total(int side)
    {
        const Floats d;
        const auto& [dimensions, seeds] = all.leaves[side];
        foot& own = feet[side];
        const int count = 1 << seeds.size();
        for (size_t i = 0; i < dimensions.size(); ++i) {
            const whole_tree::dimension& one = dimensions[i];
            Costs heard[Parts], gain[Parts];
            for (int part = 0; part < Parts; ++part) {
                heard[part] = *left[0][side * leaf_chips + i][part];
                gain[part] = Mul(*gains[one.user][part], Set(d, one.own));
            }
            const Costs against_0 = *against[one.user][0], against_1 = *against[one.user][1];
            for (const size_t kind : one.classes) {
                Costs if_0 = against_0, if_1 = against_1;
                for (int part = 0; part < Parts; ++part) {
                    const Costs alone = Sub(heard[part], *own.seeded[i][kind][part]);
                    const Costs over = Add(alone, gain[part]), under = Sub(alone, gain[part]);
                    if_0 = MulAdd(over, over, if_0);
                    if_1 = MulAdd(under, under, if_1);
                }
                const Costs either = merged<Sum>(if_0, if_1);
                own.either[i][kind] = either;
                own.given[i][kind][0] = Sub(if_0, either);
                own.given[i][kind][1] = Sub(if_1, either);
            }
        }
        const whole_tree::dimension* first = dimensions.data();
        for (int pattern = 0, size = dimensions.size(); pattern < count; ++pattern) {
            Costs sum = *own.priors[pattern];
            for (int i = 0; i < size; i += 4) {
                const auto of = [&](int j) HWY_ATTR {
                    return *own.either[i + j][first[i + j].class_of[pattern]];
                };
                sum = Add(sum, Add(Add(of(0), of(1)), Add(of(2), of(3))));
            }
            own.totals[pattern] = sum;
        }
        return merged<Sum>(count, [&](int pattern) HWY_ATTR { return *own.totals[pattern]; });
    }

    template <bool Sum>
    HWY_INLINE void note(int user, int sign, Costs cost, bool first)
    {
        costs[user][sign] = first ? cost : merged<Sum>(*costs[user][sign], cost);
    }

    /// Merges the words of `total`'s branch into the costs of a leaf's users. It spends the totals.
    template <bool Sum>
    HWY_INLINE void gather(int side, Costs rest, bool first)
    {
        const auto& [dimensions, seeds] = all.leaves[side];
        foot& own = feet[side];
        for (size_t i = 0; i < dimensions.size(); ++i) {
            const whole_tree::dimension& one = dimensions[i];
            const uint32_t* class_of = one.class_of;
            const auto merged_with = [&](int sign) HWY_ATTR {
                return merged<Sum>(1 << seeds.size(), [&](int pattern) HWY_ATTR {
                    return Add(*own.totals[pattern], *own.given[i][class_of[pattern]][sign]);
                });
            };
            const Costs if_0 = merged_with(0), if_1 = merged_with(1);
            note<Sum>(one.user, 0, Add(if_0, rest), first);
            note<Sum>(one.user, 1, Add(if_1, rest), first);
        }
        for (int seed = seeds.size(); seed-- > 0;) { // each is merged out, halving the patterns
            const int half = 1 << seed;
            for (int sign = 0; sign < 2; ++sign) {
                const auto cost = [&](int pattern)
                                      HWY_ATTR { return *own.totals[sign * half + pattern]; };
                note<Sum>(seeds[seed], sign, Add(merged<Sum>(half, cost), rest), first);
            }
            for (int pattern = 0; pattern < half; ++pattern)
                own.totals[pattern] =
                    merged<Sum>(*own.totals[pattern], *own.totals[half + pattern]);
        }
    }

    template <bool Sum>
    void write_llrs(size_t at)
    {
        const int sides = all.leaves.size();
        for (int branch = 0; branch < 1 << all.joining.size(); ++branch) {
            follow(branch, branch ? __builtin_ctz(branch) + 1 : all.joining.size());
            row totals[2] = {};
            for (int side = 0; side < sides; ++side)
                totals[side] = total<Sum>(side);
            const Costs prior = prior_cost(all.joining, branch);
            for (int side = 0; side < sides; ++side)
                gather<Sum>(side, Add(prior, *totals[1 - side]), branch == 0);
            for (size_t i = 0; i < all.joining.size(); ++i)
                note<Sum>(all.joining[i], branch >> i & 1, Add(prior, Add(*totals[0], *totals[1])),
                          !(branch & ~(1 << i)));
        }
        for (int user = 0; user < all.users; ++user)
            Store(Sub(*costs[user][0], *costs[user][1]), Floats(), all.results[user] + at);
    }

    /// Of one leaf. The first of the nearest patterns wins, so that a tie gives a whole word.
    void write_signs(size_t at)
    {
        const Floats d;
        const auto& [dimensions, seeds] = all.leaves[0];
        const Costs least = total<false>(0);
        for (int pattern = 1 << seeds.size(); pattern-- > 0;) {
            const auto wins = Eq(*feet[0].totals[pattern], least);
            const auto write = [&](int user, Costs value) HWY_ATTR {
                Store(IfThenElse(wins, value, Load(d, all.results[user] + at)), d,
                      all.results[user] + at);
            };
            for (size_t i = 0; i < dimensions.size(); ++i)
                write(dimensions[i].user, *feet[0].given[i][dimensions[i].class_of[pattern]][0]);
            for (size_t i = 0; i < seeds.size(); ++i)
                write(seeds[i], Set(d, pattern >> i & 1));
        }
    }
};

template <int Parts>
HWY_NOINLINE void run(batch& all, size_t at)
{
    walk<Parts> lanes(all, at);
    if (all.output == batch::signs)
        lanes.write_signs(at);
    else if (all.output == batch::sum)
        lanes.template write_llrs<true>(at);
    else
        lanes.template write_llrs<false>(at);
}

} // namespace whole

void whole_tree_simd(whole_tree::batch& all, size_t symbols)
{
    for (size_t at = 0; at < symbols; at += Lanes(whole::Floats()))
        (all.parts == 1 ? whole::run<1> : whole::run<2>)(all, at);
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(whole_tree_simd);

/// With gains of 1 only the seeds' sum tells classes apart, and otherwise each seed's share.
static void sort_patterns(whole_tree::dimension& one, const std::vector<int>& seeds,
                          bool unit_gains)
{
    std::map<std::vector<float>, int> first_with;
    for (int pattern = 0; pattern < 1 << seeds.size(); ++pattern) {
        std::vector<float> shares;
        for (size_t i = 0; i < seeds.size(); ++i)
            shares.push_back(one.others[seeds[i]] * (pattern >> i & 1));
        if (unit_gains)
            shares = {std::accumulate(shares.begin(), shares.end(), 0.0f)};
        const auto [found, is_new] = first_with.emplace(shares, pattern);
        one.class_of[pattern] = found->second;
        if (is_new)
            one.classes.push_back(pattern);
    }
}

whole_tree::whole_tree(const halving& structure, const observation& example,
                       const search_step& step)
{
    const int chips = structure.chips, size = std::min(chips, leaf_chips), slots = full_slots(size);
    d_batch.users = example.bits;
    d_batch.parts = example.parts();
    d_batch.output = step.search == "whole-tree-sum" ? batch::sum : batch::max_log;
    d_batch.leaves.assign(chips / size, {std::vector<dimension>(size), {}});
    for (int user = 0; user < example.bits; ++user) {
        const size_t side = structure.slots[user] / slots;
        const int* walsh =
            std::find(leaf_walsh_slots, leaf_walsh_slots + size, structure.slots[user] % slots);
        if (side >= d_batch.leaves.size())
            d_batch.joining.push_back(user);
        else if (walsh == leaf_walsh_slots + size)
            d_batch.leaves[side].seeds.push_back(user);
        else
            d_batch.leaves[side].dimensions[walsh - leaf_walsh_slots].user = user;
    }
    for (int index = 0; index < chips; ++index) {
        side& own = d_batch.leaves[index / size];
        dimension& one = own.dimensions[index % size];
        for (int chip = 0; chip < chips; ++chip) {
            one.walsh.push_back(
                structure.full[index / size * slots + leaf_walsh_slots[index % size]][chip] /
                float(chips));
            for (int user = 0; user < example.bits; ++user)
                one.others[user] += one.walsh.back() * example.code->at(chip, user);
        }
        one.own = one.others[one.user];
        sort_patterns(one, own.seeds, example.channel == channel_kind::unit);
    }
    for (int user = 0; user < example.bits; ++user)
        std::fill_n(d_batch.gains[user][0], lanes, 1.0f);
}

void whole_tree::add(const observation& symbol, void* out)
{
    const int parts = d_batch.parts, chips = symbol.rows / parts, lane = d_filled++;
    d_outputs[lane] = out;
    d_batch.scales[lane] =
        d_batch.output == batch::signs ? 1 : std::sqrt(chips / (2 * symbol.noise_var));
    for (int part = 0; part < parts; ++part)
        for (int chip = 0; chip < chips; ++chip)
            d_batch.chips[chip][part][lane] = symbol.chips[chip * parts + part];
    for (int user = 0; symbol.channel != channel_kind::unit && user < symbol.bits; ++user) {
        d_batch.gains[user][0][lane] = symbol.gains[user].real();
        d_batch.gains[user][1][lane] = symbol.gains[user].imag();
    }
    for (int user = 0; symbol.priors && user < symbol.bits; ++user)
        d_batch.priors[user][lane] = symbol.priors[user];
    if (d_filled == lanes)
        flush(true);
}

finding whole_tree::nearest(const observation& symbol, const uint8_t*, uint8_t* bits)
{
    d_batch.output = batch::signs;
    add(symbol, bits);
    return finding::proved;
}

void whole_tree::llrs(const observation& symbol, const uint8_t*, float* llrs) { add(symbol, llrs); }

void whole_tree::flush(bool wanted)
{
    const int count = std::exchange(d_filled, 0) * wanted, users = d_batch.users;
    HWY_DYNAMIC_DISPATCH(whole_tree_simd)(d_batch, count);
    for (int lane = 0; lane < count; ++lane) {
        if (d_batch.output == batch::signs)
            for (int user = 0; user < users; ++user)
                static_cast<uint8_t*>(d_outputs[lane])[user] = d_batch.results[user][lane] > 0;
        else
            for (int user = 0; user < users; ++user)
                static_cast<float*>(d_outputs[lane])[user] = d_batch.results[user][lane];
    }
}

} // namespace gr::ud_cdma
#endif
