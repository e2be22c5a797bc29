// SPDX-License-Identifier: GPL-3.0-or-later
// The order in which tree_walk.cc takes symbols and branches. Highway includes this once for each
// target.

#if defined(UD_CDMA_TREE_RANKING_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UD_CDMA_TREE_RANKING_INL_H
#undef UD_CDMA_TREE_RANKING_INL_H
#else
#define UD_CDMA_TREE_RANKING_INL_H
#endif

#include "dsp/transpose-inl.h"
#include "families/halving/tree_walk.h"

#include <numeric>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE::whole {

using tables = tree_tables;
using Ints = RebindToSigned<Floats>;
using Costs = Vec<Floats>;
constexpr Floats d;
constexpr Ints ints;
constexpr size_t lanes = MaxLanes(d);

struct alignas(sizeof(float) * lanes) row {
    float values[lanes];

    HWY_INLINE Costs operator*() const { return Load(d, values); }
    HWY_INLINE void operator=(Costs costs) { Store(costs, d, values); }
};

/// Each lane's branches, by a bound on the cost of their words: that of rounding each leaf's rows
/// to the parities that the branch gives them.
class ranking
{
public:
    /// `chips` are rows of the widest vector, and `nats` the cost of a squared distance of 1.
    HWY_INLINE ranking(const tables& code, const float* chips, Costs nats)
        : d_count(1 << code.joining.size())
    {
        row by_nibble[2][2][16];
        for (int side = 0; side < 2; ++side) {
            for (int chip = 0; chip < leaf_chips; ++chip) {
                const Costs top = Load(d, chips + chip * widest_vector);
                const Costs bottom = Load(d, chips + (chip + leaf_chips) * widest_vector);
                const Costs fours =
                    MulAdd(side ? Sub(top, bottom) : Add(top, bottom), Set(d, 0.125f),
                           Set(d, -code.leaves[side].origin[chip] / 4));
                const Costs even = Abs(Sub(fours, Round(fours))), odd = Sub(Set(d, 0.5f), even);
                row* sums = by_nibble[side][chip / 4];
                if (chip % 4 == 0)
                    sums[0] = Zero(d);
                for (int i = 0, half = 1 << chip % 4; i < half; ++i) {
                    sums[half + i] = MulAdd(odd, odd, *sums[i]);
                    sums[i] = MulAdd(even, even, *sums[i]);
                }
            }
        }
        const Costs scale = Mul(nats, Set(d, 2 * 4 * 4)); // a row stands for two chips
        for (int branch = 0; branch < d_count; ++branch) {
            const auto of = [&](int side) HWY_ATTR {
                const int low = code.leaves[side].parities[branch] & 15,
                          high = code.leaves[side].parities[branch] >> 4;
                const auto& sums = by_nibble[side];
                return Min(Add(*sums[0][low], *sums[1][high]),
                           Add(*sums[0][15 - low], *sums[1][15 - high]));
            };
            const auto bound = BitCast(ints, Mul(scale, Add(of(0), of(1))));
            Store(Or(AndNot(Set(ints, branch_bits), bound), Set(ints, branch)), ints,
                  d_keys[branch]);
        }
    }

    /// The least key above `last`, of which there must be one. A key is a bound, with the branch in
    /// its last bits.
    HWY_INLINE Vec<Ints> after(Vec<Ints> last) const
    {
        const RebindToUnsigned<Floats> wrapping;
        const auto first = Add(last, Set(ints, 1));
        auto least = Set(wrapping, UINT32_MAX);
        for (int branch = 0; branch < d_count; ++branch)
            least = Min(least, Sub(BitCast(wrapping, Load(ints, d_keys[branch])),
                                   BitCast(wrapping, first)));
        return Add(BitCast(ints, least), first);
    }

    /// How many bounds are within `reach` of the least.
    HWY_INLINE Costs count_within(float reach) const
    {
        const Costs limit = Add(BitCast(d, after(Set(ints, -1))), Set(d, reach));
        Costs count = Zero(d);
        for (int branch = 0; branch < d_count; ++branch)
            count = Add(count, IfThenElseZero(Le(BitCast(d, Load(ints, d_keys[branch])), limit),
                                              Set(d, 1)));
        return count;
    }

private:
    static constexpr int branch_bits = tables::most_branches - 1;

    const int d_count;
    alignas(row) int32_t d_keys[tables::most_branches][lanes];
};

/// The cost of a squared distance of 1, for each of a vector of symbols.
HWY_INLINE Costs nats_of(const tree_job& job, const uint32_t* symbols)
{
    if (job.output == tree_job::signs)
        return Set(d, 1);
    row variances;
    for (size_t lane = 0; lane < lanes; ++lane)
        variances.values[lane] = job.noise_vars[symbols[lane]];
    return Div(Set(d, 0.5f), *variances);
}

/// The job's symbols, the last repeated to fill a vector. A vector takes as long as its slowest
/// lane, so where branches are skipped, symbols that need about as many go together.
HWY_INLINE std::vector<uint32_t> walking_order(const tables& code, const tree_job& job)
{
    std::vector<uint32_t> order(hwy::RoundUpTo(job.symbols, lanes), job.symbols - 1);
    const auto end = order.begin() + job.symbols;
    std::iota(order.begin(), end, 0);
    if (!job.max_llr || job.symbols <= lanes)
        return order;
    std::vector<float> needs(order.size());
    alignas(64) float chips[tables::most_chips * widest_vector];
    for (size_t first = 0; first < job.symbols; first += lanes) {
        transpose(job.chips, code.chips, &order[first], chips);
        const ranking ranked(code, chips, nats_of(job, &order[first]));
        StoreU(ranked.count_within(job.max_llr), d, &needs[first]);
    }
    std::sort(order.begin(), end, [&](uint32_t a, uint32_t b) { return needs[a] < needs[b]; });
    std::fill(end, order.end(), end[-1]);
    return order;
}

} // namespace gr::ud_cdma::HWY_NAMESPACE::whole
HWY_AFTER_NAMESPACE();

#endif
