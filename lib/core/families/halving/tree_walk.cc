// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/halving/tree_walk.h"

#include <gnuradio/ud_cdma/interruption.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "families/halving/tree_walk.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// These need highway.h first.
#include "dsp/log_sum-inl.h"
#include "families/halving/tree_ranking-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
namespace whole {

constexpr float unseen = 1e37f; // above any word's cost, which can reach 1e33

HWY_INLINE Costs at(const row* rows, tables::offset offset)
{
    const size_t bytes = offset * sizeof(row) / tables::offset_unit;
    return Load(d, reinterpret_cast<const float*>(reinterpret_cast<const char*>(rows) + bytes));
}

/// One vector of symbols on its way through the tree. Amplitudes are scaled so that squared
/// distances are costs, in nats.
template <int Parts>
struct walk {
    struct foot {
        row heard[leaf_chips][Parts];
        row seeded[tables::most_classes][Parts]; // what a class adds to its dimension
        row either[tables::most_classes];        // its cost there
        row given[tables::most_classes][2];      // and what fixing the Walsh user's sign adds
        row priors[tables::most_hypotheses], totals[tables::most_hypotheses];
    };

    const tables& code;
    alignas(64) float chips[2 * tables::most_chips * widest_vector];
    row gains[tables::nobody + 1][Parts], against[tables::nobody + 1][2];
    row costs[tables::nobody + 1][2];
    foot feet[2];

    HWY_INLINE void load_users(const tree_job& job, const uint32_t* symbols, Costs scale)
    {
        alignas(64) float rows[2 * tables::most_users * widest_vector];
        if (job.gains)
            transpose(job.gains, 2 * code.users, symbols, rows);
        for (int part = 0; part < Parts; ++part) {
            gains[tables::nobody][part] = Zero(d);
            for (int user = 0; user < code.users; ++user)
                gains[user][part] =
                    job.gains ? Mul(scale, Load(d, rows + (2 * user + part) * widest_vector))
                              : scale;
        }
        if (job.priors)
            transpose(job.priors, code.users, symbols, rows);
        for (int user = 0; job.priors && user < code.users; ++user) {
            const Costs prior = Load(d, rows + user * widest_vector);
            against[user][0] = Max(prior, Zero(d));
            against[user][1] = Max(Neg(prior), Zero(d));
        }
        // A silent seed is held at 0, or each of its words would be tied with another.
        const bool signs = job.output == tree_job::signs;
        for (size_t seed = 0; signs && seed < code.leaves[0].seeds.size(); ++seed) {
            const int user = code.leaves[0].seeds[seed];
            const Costs size = Or(Abs(*gains[user][0]), Abs(*gains[user][Parts - 1]));
            against[user][1] = IfThenElseZero(Eq(size, Zero(d)), Set(d, unseen));
        }
        for (size_t side = 0; (job.priors || signs) && side < code.leaves.size(); ++side) {
            row* priors = feet[side].priors;
            priors[0] = Zero(d);
            for (size_t seed = 0; seed < code.leaves[side].seeds.size(); ++seed) {
                const row* own = against[code.leaves[side].seeds[seed]];
                for (int hypothesis = 0, half = 1 << seed; hypothesis < half; ++hypothesis) {
                    priors[half + hypothesis] = Add(*priors[hypothesis], *own[1]);
                    priors[hypothesis] = Add(*priors[hypothesis], *own[0]);
                }
            }
        }
    }

    HWY_INLINE void load_leaf(int side, Costs scale)
    {
        const tables::leaf& leaf = code.leaves[side];
        foot& own = feet[side];
        for (int part = 0; part < Parts; ++part) {
            for (size_t i = 0; i < leaf.dimensions.size(); ++i) {
                Costs sum = Zero(d);
                for (int first = 0; first < code.chips; first += 4)
                    for (int chip = first; chip < first + 4; ++chip)
                        sum = MulAdd(Load(d, chips + (Parts * chip + part) * widest_vector),
                                     Set(d, leaf.dimensions[i].walsh[chip]), sum);
                own.heard[i][part] = Mul(sum, scale);
            }
            Costs seeds[leaf_seeds];
            for (size_t i = 0; i < leaf_seeds; ++i)
                seeds[i] = *gains[i < leaf.seeds.size() ? leaf.seeds[i] : tables::nobody][part];
            const auto seed = [&](auto terms) HWY_ATTR {
                auto* seeded = own.seeded;
                for (const tables::hypothesis_class& kind : leaf.classes) {
                    Costs sum = Mul(seeds[0], Set(d, kind.shares[0]));
                    for (int i = 1; i < terms; ++i)
                        sum = MulAdd(seeds[i], Set(d, kind.shares[i]), sum);
                    (*seeded++)[part] = sum;
                }
            };
            code.unit_gains ? seed(std::integral_constant<int, 1>())
                            : seed(std::integral_constant<int, leaf_seeds>());
        }
    }

    /// Fills in the cost of each of a leaf's hypotheses, given what the joining users `sent`.
    template <bool Sum>
    HWY_INLINE void find_totals(int side, const row (*sent)[Parts])
    {
        const tables::leaf& leaf = code.leaves[side];
        foot& own = feet[side];
        const size_t size = leaf.dimensions.size(), joining = code.joining.size();
        for (size_t i = 0; i < size; ++i) {
            const tables::dimension& one = leaf.dimensions[i];
            Costs if_0[Parts], if_1[Parts]; // what is left for the seeds
            for (int part = 0; part < Parts; ++part) {
                Costs left = *own.heard[i][part];
                for (size_t j = 0; j < joining; ++j)
                    left = NegMulAdd(*sent[j][part], Set(d, one.shares[code.joining[j]]), left);
                const Costs gain = Mul(*gains[one.user][part], Set(d, one.shares[one.user]));
                if_0[part] = Add(left, gain);
                if_1[part] = Sub(left, gain);
            }
            const Costs against_0 = *against[one.user][0], against_1 = *against[one.user][1];
            for (size_t kind = one.first_class, end = kind + one.classes; kind < end; ++kind) {
                Costs cost_0 = against_0, cost_1 = against_1;
                for (int part = 0; part < Parts; ++part) {
                    const Costs error_0 = Sub(if_0[part], *own.seeded[kind][part]);
                    const Costs error_1 = Sub(if_1[part], *own.seeded[kind][part]);
                    cost_0 = MulAdd(error_0, error_0, cost_0);
                    cost_1 = MulAdd(error_1, error_1, cost_1);
                }
                const Costs either = merged_pair<Sum>(cost_0, cost_1);
                own.either[kind] = either;
                own.given[kind][0] = Sub(cost_0, either);
                own.given[kind][1] = Sub(cost_1, either);
            }
        }
        for (int hypothesis = 0, count = 1 << leaf.seeds.size(); hypothesis < count; ++hypothesis) {
            const auto four = [&](int first) HWY_ATTR {
                const tables::offset* kinds = leaf.class_of[hypothesis] + first;
                return Add(Add(at(own.either, kinds[0]), at(own.either, kinds[1])),
                           Add(at(own.either, kinds[2]), at(own.either, kinds[3])));
            };
            const Costs sum = Add(*own.priors[hypothesis], four(0));
            own.totals[hypothesis] = size > 4 ? Add(sum, four(4)) : sum;
        }
    }

    /// Writes the cost of each sign of a leaf's users within that leaf, and returns that of the
    /// whole leaf. It spends the totals.
    template <bool Sum>
    HWY_INLINE Costs gather(int side, row (*by_sign)[2])
    {
        const tables::leaf& leaf = code.leaves[side];
        foot& own = feet[side];
        for (const tables::dimension& one : leaf.dimensions) {
            row through[2][tables::most_hypotheses];
            Costs least_0 = Set(d, unseen), least_1 = least_0;
            for (size_t i = 0, kind = one.first_class; i < one.classes; ++i, ++kind) {
                const tables::offset* members = &leaf.members[leaf.classes[kind].first_member];
                const Costs all =
                    merged<Sum>(leaf.classes[kind].members, [&](size_t member) HWY_ATTR {
                        return at(own.totals, members[member]);
                    });
                const Costs if_0 = Add(all, *own.given[kind][0]),
                            if_1 = Add(all, *own.given[kind][1]);
                if (Sum)
                    through[0][i] = if_0, through[1][i] = if_1;
                else
                    least_0 = Min(least_0, if_0), least_1 = Min(least_1, if_1);
            }
            for (int sign = 0; sign < 2; ++sign) {
                const auto cost = [&](size_t i) HWY_ATTR { return *through[sign][i]; };
                by_sign[one.user][sign] = Sum    ? merged<Sum>(one.classes, cost)
                                          : sign ? least_1
                                                 : least_0;
            }
        }
        // Each seed is merged out, halving the hypotheses.
        for (int seed = leaf.seeds.size(); seed-- > 0;) {
            const int half = 1 << seed;
            for (int sign = 0; sign < 2; ++sign) {
                const auto cost = [&](size_t hypothesis)
                                      HWY_ATTR { return *own.totals[sign * half + hypothesis]; };
                by_sign[leaf.seeds[seed]][sign] = merged<Sum>(half, cost);
            }
            for (int hypothesis = 0; hypothesis < half; ++hypothesis)
                own.totals[hypothesis] =
                    merged_pair<Sum>(*own.totals[hypothesis], *own.totals[half + hypothesis]);
        }
        return *own.totals[0];
    }

    template <bool Sum>
    HWY_NOINLINE Costs through_leaf(int side, const row (*sent)[Parts], row (*by_sign)[2])
    {
        find_totals<Sum>(side, sent);
        return gather<Sum>(side, by_sign);
    }

    /// Merges the words of each lane's `branch`, at an `extra` cost, and returns their cost.
    template <bool Sum>
    HWY_INLINE Costs visit(Vec<Ints> branch, Costs extra)
    {
        const auto is_plus = [&](size_t i) HWY_ATTR {
            return RebindMask(d, TestBit(branch, Set(ints, 1 << i)));
        };
        row sent[tables::most_joining][Parts], by_sign[tables::nobody + 1][2];
        for (size_t i = 0; i < code.joining.size(); ++i) {
            const int user = code.joining[i];
            for (int part = 0; part < Parts; ++part)
                sent[i][part] = IfThenElse(is_plus(i), *gains[user][part], Neg(*gains[user][part]));
            extra = Add(extra, IfThenElse(is_plus(i), *against[user][1], *against[user][0]));
        }
        const Costs leaves[] = {through_leaf<Sum>(0, sent, by_sign),
                                through_leaf<Sum>(1, sent, by_sign)};
        const auto note = [&](int user, Costs if_0, Costs if_1) HWY_ATTR {
            costs[user][0] = merged_pair<Sum>(*costs[user][0], if_0);
            costs[user][1] = merged_pair<Sum>(*costs[user][1], if_1);
        };
        for (int side = 0; side < 2; ++side) {
            const Costs rest = Add(extra, leaves[1 - side]);
            for (int user : code.leaves[side].users)
                note(user, Add(rest, *by_sign[user][0]), Add(rest, *by_sign[user][1]));
        }
        const Costs all = Add(extra, Add(leaves[0], leaves[1])), none = Set(d, unseen);
        for (size_t i = 0; i < code.joining.size(); ++i)
            note(code.joining[i], IfThenElse(is_plus(i), none, all),
                 IfThenElse(is_plus(i), all, none));
        return all;
    }

    template <bool Sum>
    HWY_INLINE void find_costs(float max_llr, Costs nats)
    {
        if (code.leaves.size() == 1)
            return void(through_leaf<Sum>(0, nullptr, costs));
        for (int user = 0; user < code.users; ++user)
            costs[user][0] = Set(d, unseen), costs[user][1] = Set(d, unseen);
        const int branches = 1 << code.joining.size();
        if (Sum || Parts == 2 || !max_llr) {
            for (int branch = 0; branch < branches; ++branch)
                visit<Sum>(Set(ints, branch), Zero(d));
            return;
        }
        // A lane that is done takes nothing more, so that its neighbours cannot change its result.
        const ranking ranked(code, chips, nats);
        auto key = Set(ints, -1);
        Costs best = Set(d, unseen);
        for (int visited = 0; visited < branches; ++visited) {
            key = ranked.after(key);
            const auto matters = Le(Sub(BitCast(d, key), best), Set(d, max_llr));
            if (AllFalse(d, matters))
                break;
            best = Min(best, visit<false>(key, IfThenZeroElse(matters, Set(d, unseen))));
        }
    }

    /// Of one leaf. The first of the nearest hypotheses wins, so that a tie gives a whole word.
    HWY_INLINE void find_signs(Costs nats, const uint32_t* symbols, float* close)
    {
        const tables::leaf& leaf = code.leaves[0];
        const foot& own = feet[0];
        find_totals<false>(0, nullptr);
        const int hypotheses = 1 << leaf.seeds.size();
        const Costs least = merged<false>(
            hypotheses, [&](size_t hypothesis) HWY_ATTR { return *own.totals[hypothesis]; });
        // As in tree.cc, whose distances are a quarter of these.
        const Costs most = MulAdd(MulAdd(nats, Set(d, 4), least), Set(d, 2e-5f), least);
        Costs near = Set(d, -1);
        for (int hypothesis = hypotheses; hypothesis-- > 0;) {
            near = Add(near, IfThenElseZero(Le(*own.totals[hypothesis], most), Set(d, 1)));
            const auto wins = Eq(*own.totals[hypothesis], least);
            const auto write = [&](int user, Costs if_0) HWY_ATTR {
                costs[user][0] = IfThenElse(wins, if_0, *costs[user][0]);
            };
            for (size_t i = 0; i < leaf.dimensions.size(); ++i)
                write(leaf.dimensions[i].user,
                      *own.given[leaf.class_of[hypothesis][i] / tables::offset_unit][0]);
            for (size_t i = 0; i < leaf.seeds.size(); ++i)
                write(leaf.seeds[i], Set(d, hypothesis >> i & 1));
        }
        row flags;
        flags = Min(near, Set(d, 1));
        for (size_t lane = 0; lane < lanes; ++lane)
            close[symbols[lane]] = flags.values[lane];
    }

    HWY_INLINE void write(float* HWY_RESTRICT results, const uint32_t* symbols, float max_llr)
    {
        row llrs[tables::most_users];
        const size_t users = code.users;
        const Costs limit = Set(d, max_llr ? max_llr : unseen);
        for (size_t user = 0; user < users; ++user)
            llrs[user] = Min(Max(Sub(*costs[user][0], *costs[user][1]), Neg(limit)), limit);
        for (size_t lane = 0; lane < lanes; ++lane)
#pragma GCC unroll 4
            for (size_t user = 0; user < users; ++user)
                results[symbols[lane] * users + user] = llrs[user].values[lane];
    }

    walk(const tables& code) : code(code), against(), costs()
    {
        for (foot& own : feet)
            std::fill_n(own.priors, tables::most_hypotheses, row());
    }

    HWY_NOINLINE void run(const tree_job& job)
    {
        const std::vector<uint32_t> order = walking_order(code, job);
        for (size_t first = 0; first < job.symbols; first += lanes) {
            const uint32_t* symbols = &order[first];
            const Costs nats = nats_of(job, symbols);
            const Costs scale = Sqrt(Mul(nats, Set(d, code.chips)));
            transpose(job.chips, Parts * code.chips, symbols, chips);
            load_users(job, symbols, scale);
            for (size_t side = 0; side < code.leaves.size(); ++side)
                load_leaf(side, scale);
            if (job.output == tree_job::signs)
                find_signs(nats, symbols, job.close);
            else if (job.output == tree_job::sum)
                find_costs<true>(0, nats);
            else
                find_costs<false>(job.max_llr, nats);
            write(job.results, symbols, job.max_llr);
            if (code.leaves.size() > 1)
                check_interruption();
        }
    }
};

template <int Parts>
HWY_NOINLINE void run(const tables& code, const tree_job& job)
{
    walk<Parts>(code).run(job);
}

} // namespace whole

void walk_tree_simd(const tree_tables& code, const tree_job& job)
{
    (code.parts == 1 ? whole::run<1> : whole::run<2>)(code, job);
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(walk_tree_simd);

void walk_tree(const tree_tables& code, const tree_job& job)
{
    HWY_DYNAMIC_DISPATCH(walk_tree_simd)(code, job);
}

} // namespace gr::ud_cdma
#endif
