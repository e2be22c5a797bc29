// SPDX-License-Identifier: GPL-3.0-or-later
// One step of the BCJR recursions, with a state in each lane. Highway includes this for each
// target.
//
// The recursions multiply probabilities, which takes a fraction of the work of adding their logs.
//
// A state is the last 6 input bits, and each new bit takes the place of the oldest: bit number
// step % 6, the step's phase. So state s leads straight to s, or across to s with that bit flipped.
// Every generator takes the newest and the oldest bit, so the two branches send complementary
// patterns of bits, and a step backward is the same sum as a step forward.

#if defined(UD_CDMA_TRELLIS_STEP_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UD_CDMA_TRELLIS_STEP_INL_H
#undef UD_CDMA_TRELLIS_STEP_INL_H
#else
#define UD_CDMA_TRELLIS_STEP_INL_H
#endif

#include "coding/bcjr.h"
#include "coding/llr-inl.h"

#include <algorithm>
#include <array>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {

constexpr size_t state_lanes = MaxLanes(Floats());
using States = CappedTag<float, state_lanes>;
using Weights = Vec<States>;

// The decoder takes so many steps at a time: a multiple of the phases and of every vector's lanes.
constexpr size_t block = 48;

// Every second step scales the greatest weight to about 2^56, from which a step can take it down by
// max_input_llr, 2^-29. Floors keep all else from turning denormal, and slow: a weight times
// another or times a branch's likelihood, and a sum of paths times two bits' likelihoods.
constexpr uint32_t top_exponent = 56;
constexpr float top_weight = uint64_t(1) << top_exponent;
constexpr float least_weight = 0x1p-61f, least_branch = 0x1p-63f, least_paths = 0x1p-66f;

/// Replaces `count` values by half as many, the sums of neighbours.
HWY_INLINE void add_neighbours(float* values, size_t count)
{
    HWY_UNROLL(2)
    for (size_t at = 0; at < count / 2; at += state_lanes) {
        Weights even, odd;
        LoadInterleaved2(States(), values + 2 * at, even, odd);
        Store(Add(even, odd), States(), values + at);
    }
}

/// The sums of the lanes of `rows` vectors, for each step of a block. A step adds its own lanes
/// until one vector is left, and the rest is done for all steps together.
template <size_t rows>
struct lane_sums {
    static constexpr size_t width = std::max(rows, state_lanes);

    HWY_INLINE void put(size_t step, float* vectors)
    {
        HWY_UNROLL(2)
        for (size_t count = rows * state_lanes; count > width; count /= 2)
            add_neighbours(vectors, count);
        for (size_t at = 0; at < width; at += state_lanes)
            Store(Load(States(), vectors + at), States(), values + step * width + at);
    }

    /// `values` is then [step][row].
    void finish()
    {
        for (size_t count = block * width; count > block * rows; count /= 2)
            add_neighbours(values, count);
    }

    alignas(64) float values[block * width];
};

/// The weights of all paths through each step of a block.
template <size_t outputs>
struct path_sums {
    lane_sums<4> sending[1 << (outputs - 2)]; // by the step's pattern, less its likelihood
    lane_sums<2> oldest;                      // by the input bit that leaves the state
};

template <size_t outputs, size_t phase>
class trellis_step
{
public:
    /// `chances` has the step's likelihoods of each output being 0 and 1, `stride` apart.
    static HWY_INLINE void advance(const float* HWY_RESTRICT chances, size_t stride,
                                   const float* HWY_RESTRICT now, float* HWY_RESTRICT next)
    {
        HWY_ALIGN float branches[patterns][state_lanes];
        Store(phase % 2 ? Set(d, 1) : scale_of(now), d, branches[0]);
        HWY_UNROLL(3)
        for (size_t i = 0; i < outputs; ++i) {
            const Weights zero = Set(d, chances[2 * i * stride]);
            const Weights one = Set(d, chances[(2 * i + 1) * stride]);
            const size_t known = 1 << i;
            HWY_UNROLL(4)
            for (size_t low = 0; low < known; ++low) {
                const Weights before = Load(d, branches[low]);
                Store(times(i, before, by_lane(i, one, zero)), d, branches[low]);
                Store(times(i, before, by_lane(i, zero, one)), d, branches[low + known]);
            }
        }
        HWY_UNROLL(8)
        for (size_t s = 0; s < trellis::states; s += state_lanes) {
            const Weights straight =
                MulAdd(Load(d, now + s), Load(d, branches[sends[s]]), Set(d, least_weight));
            Store(MulAdd(across(now, s), Load(d, branches[other(s)]), straight), d, next + s);
        }
    }

    /// From the forward weights `before` the step, and the backward ones `here` and `after` it.
    static HWY_INLINE void sum_paths(const float* HWY_RESTRICT before,
                                     const float* HWY_RESTRICT here,
                                     const float* HWY_RESTRICT after, path_sums<outputs>& paths,
                                     size_t step)
    {
        HWY_ALIGN float sums[(patterns + 2) * state_lanes];
        const auto sum = [&](size_t row) { return sums + row * state_lanes; };
        HWY_UNROLL(10)
        for (size_t row = 0; row < patterns + 2; ++row)
            Store(Set(d, least_paths), d, sum(row));
        HWY_UNROLL(8)
        for (size_t s = 0; s < trellis::states; s += state_lanes) {
            const Weights forward = Load(d, before + s);
            add_product(forward, Load(d, after + s), sum(sends[s]));
            add_product(forward, across(after, s), sum(other(s)));
            add_product(forward, Load(d, here + s), sum(patterns + (s >> phase & 1)));
        }
        HWY_UNROLL(3)
        for (size_t i = 0; i < outputs; ++i) {
            HWY_UNROLL(8)
            for (size_t pattern = 0; pattern < patterns; ++pattern)
                if (pattern >> i & 1)
                    swap_by_lane(i, sum(pattern), sum(pattern - (1 << i)));
        }
        if (flip < state_lanes)
            swap_by_lane(outputs, sum(patterns), sum(patterns + 1));
        HWY_UNROLL(2)
        for (size_t pattern = 0; pattern < patterns; pattern += 4)
            paths.sending[pattern / 4].put(step, sum(pattern));
        paths.oldest.put(step, sum(patterns));
    }

private:
    static constexpr States d{};
    static constexpr RebindToSigned<States> whole{};
    static constexpr size_t patterns = 1 << outputs, flip = 1 << phase;

    /// The pattern of each state's straight branch. It is linear in the state, so it is the XOR of
    /// that of the vector's first state and that of the lane.
    static constexpr auto sends = [] {
        std::array<uint8_t, trellis::states> all{};
        for (unsigned state = 0; state < trellis::states; ++state) {
            unsigned window = 0;
            for (size_t age = 1; age < trellis::tail; ++age)
                window |= (state >> (phase + trellis::tail - age) % trellis::tail & 1) << age;
            all[state] = trellis::output(window, outputs);
        }
        return all;
    }();

    /// All ones in the lanes that add 1 to each output, and then in those whose oldest bit is 1.
    static constexpr auto masks = [] {
        std::array<int32_t, (outputs + 1) * state_lanes> all{};
        for (size_t i = 0; i <= outputs; ++i)
            for (size_t lane = 0; lane < state_lanes; ++lane)
                all[i * state_lanes + lane] =
                    -((i < outputs ? sends[lane] >> i : lane >> phase) & 1);
        return all;
    }();

    static constexpr size_t other(size_t state) { return sends[state] ^ (patterns - 1); }

    static HWY_INLINE Weights by_lane(size_t mask, Weights set, Weights clear)
    {
        return IfVecThenElse(BitCast(d, LoadU(whole, &masks[mask * state_lanes])), set, clear);
    }

    /// Only the third output can take a branch under its floor.
    static HWY_INLINE Weights times(size_t output, Weights branch, Weights chance)
    {
        return output < 2 ? Mul(branch, chance) : MulAdd(branch, chance, Set(d, least_branch));
    }

    static HWY_INLINE void swap_by_lane(size_t mask, float* first, float* second)
    {
        const Weights a = Load(d, first), b = Load(d, second);
        Store(by_lane(mask, b, a), d, first);
        Store(by_lane(mask, a, b), d, second);
    }

    static HWY_INLINE void add_product(Weights a, Weights b, float* sum)
    {
        Store(MulAdd(a, b, Load(d, sum)), d, sum);
    }

    /// The weights at the other end of the crossed branches of the states from `first` on.
    static HWY_INLINE Weights across(const float* weights, size_t first)
    {
        if constexpr (flip >= state_lanes)
            return Load(d, weights + (first ^ flip));
        else
            return TableLookupLanes(Load(d, weights + first),
                                    IndicesFromVec(d, Xor(Iota(whole, 0), Set(whole, flip))));
    }

    /// top_weight over the greatest weight, to within an eighth. Each step waits for this, so it
    /// works on the floats' bits: they have the same order, and subtracting them divides.
    static HWY_INLINE Weights scale_of(const float* weights)
    {
        auto most = BitCast(whole, Load(d, weights));
        HWY_UNROLL(8)
        for (size_t s = state_lanes; s < trellis::states; s += state_lanes)
            most = Max(most, BitCast(whole, Load(d, weights + s)));
        const RebindToUnsigned<States> bits;
        constexpr uint32_t bias = 127, fraction_bits = 23;
        return BitCast(d, Sub(Set(bits, (2 * bias + top_exponent) << fraction_bits),
                              BitCast(bits, MaxOfLanes(whole, most))));
    }
};

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
