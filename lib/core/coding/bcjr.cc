// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/bcjr.h"
#include "coding/lanes.h"

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <array>
#include <new>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/bcjr.cc"
#include <hwy/foreach_target.h>

#include "coding/llr-inl.h"

// The recursions multiply probabilities, which takes a fraction of the work of adding their logs.
//
// Every generator takes the newest and the oldest bit. So the states s and s + 32 lead to 2s and
// 2s + 1 in a butterfly, whose straight branches send one pattern of bits and whose crossed
// branches send its complement.

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
namespace {

constexpr size_t states = trellis::states, half = states / 2;

// The states' weights are scaled to sum to `total`, and none falls under `least`, e^-61 of that.
// A forward weight times a backward one then fits a float, and is not denormal even when two bits
// of max_input_llr speak against it.
constexpr float total = 0x1p56f, least = 0x1p-32f;

// Forward weights are kept for every so many steps, and found again between. That costs a second
// pass, but they stay in the cache however long the word is.
constexpr size_t segment = 16;

/// The butterflies' low states, sorted by pattern. Each pattern has as many.
template <size_t outputs>
constexpr std::array<uint8_t, half> sorted_butterflies()
{
    std::array<uint8_t, half> sorted{};
    size_t count = 0;
    for (unsigned pattern = 0; pattern < 1 << outputs; ++pattern)
        for (unsigned state = 0; state < half; ++state)
            if (trellis::output(2 * state, outputs) == pattern)
                sorted[count++] = state;
    return sorted;
}

template <size_t outputs>
class bcjr_lanes
{
public:
    explicit bcjr_lanes(const trellis& code)
        : d_code(code), d_segments((code.steps() + segment - 1) / segment),
          d_input(code.steps() * outputs * lanes()), d_coded(room(d_input.size())),
          d_info(room(code.steps() * lanes())), d_kept(room(d_segments * block())),
          d_forward(room(segment * block())), d_backward(room(2 * block()))
    {
    }

    void decode(const lane_group& group, const float* llrs, const decoded& out, bool needs_doubt)
    {
        const auto& sent = d_code.sent;
        group.take(llrs, sent.size(), sent.data(), d_input.data());
        for (size_t i = 0; i < d_code.steps() * outputs; ++i) {
            const Vector llr = limited(row(d_input.data(), i), codec::max_input_llr);
            set_row(d_coded.get(), i, CopySignToAbs(odds_against(llr), llr));
        }

        start_in_state_0(forward(0));
        for (size_t step = 0; step < (d_segments - 1) * segment; ++step) {
            const float* now = step % segment ? backward(step) : forward(step);
            step_forward(step, now, (step + 1) % segment ? backward(step + 1) : forward(step + 1));
        }
        start_in_state_0(backward(d_code.steps()));
        Vector doubt = all(0);
        for (size_t first = d_segments * segment; first;) {
            const size_t end = std::min(first, d_code.steps());
            first -= segment;
            for (size_t step = first; step + 1 < end; ++step)
                step_forward(step, forward(step), forward(step + 1));
            for (size_t step = end; step-- > first;)
                doubt = Add(doubt, step_backward(step));
        }

        group.give(d_coded.get(), sent.size(), sent.data(), out.extrinsic);
        group.give(d_info.get(), d_code.info_bits, nullptr, out.llrs);
        set_row(d_info.get(), 0, needs_doubt ? calibrated(doubt) : all(1));
        group.give(d_info.get(), 1, nullptr, out.doubt);
    }

private:
    static constexpr size_t patterns = 1 << outputs, alike = half / patterns;
    static constexpr auto butterflies = sorted_butterflies<outputs>();

    /// From the sum of the bits' chances of being wrong. coding/reference.py has the method.
    Vector calibrated(Vector doubt) const
    {
        const Floats d;
        if (AllTrue(d, Ge(doubt, all(1))))
            return all(1);
        calibration found;
        for (uint32_t i : d_code.sent) {
            const Vector llr = limited(row(d_input.data(), i), calibration::max_llr);
            found.add(llr, Add(limited(llr, codec::max_input_llr), row(d_coded.get(), i)));
        }
        const Vector scale = found.scale(d_code.sent.size());
        Vector sum = all(0);
        for (size_t bit = 0; bit < d_code.info_bits; ++bit) {
            const Vector size = Abs(row(d_info.get(), bit));
            sum = Add(sum, IfThenElseZero(Lt(size, all(codec::max_output_llr)),
                                          odds_against(Mul(scale, size))));
        }
        return Min(Max(sum, Exp(d, Mul(scale, Log(d, doubt)))), all(1));
    }

    /// Not cleared, which would take a twentieth of the time.
    static hwy::AlignedFreeUniquePtr<float[]> room(size_t count)
    {
        auto floats = hwy::AllocateAligned<float>(count);
        if (!floats)
            throw std::bad_alloc();
        return floats;
    }

    static size_t lanes() { return Lanes(Floats()); }
    /// A row for each state's weight, and one for their sum.
    static size_t block() { return (states + 1) * lanes(); }

    float* backward(size_t step) { return &d_backward[step % 2 * block()]; }
    float* forward(size_t step)
    {
        return step % segment ? &d_forward[step % segment * block()]
                              : &d_kept[step / segment * block()];
    }

    static void start_in_state_0(float* weights)
    {
        for (size_t state = 0; state <= states; ++state)
            set_row(weights, state, all(state % states ? least : total));
    }

    /// The likelihoods in one step, from the odds against each bit that have its LLR's sign.
    struct likelihoods {
        explicit likelihoods(const float* signed_odds)
        {
            for (size_t i = 0; i < outputs; ++i) {
                const Vector odds = row(signed_odds, i);
                bits[i][0] = IfThenElse(Gt(odds, all(0)), odds, all(1));
                bits[i][1] = IfThenElse(Gt(odds, all(0)), all(1), Neg(odds));
            }
        }

        /// `weight` times that of a pattern's bits, without bit number `omitted`.
        HWY_INLINE Vector of(size_t pattern, Vector weight, size_t omitted = outputs) const
        {
            for (size_t i = 0; i < outputs; ++i)
                if (i != omitted)
                    weight = Mul(weight, bits[i][pattern >> i & 1]);
            return weight;
        }

        Vector bits[outputs][2];
    };

    HWY_NOINLINE void step_forward(size_t step, const float* HWY_RESTRICT now,
                                   float* HWY_RESTRICT next) const
    {
        const likelihoods chance(&d_coded[step * outputs * lanes()]);
        const Vector scale = Div(all(total), row(now, states)), floor = all(least);
        Vector sum = all(0);
        HWY_UNROLL(8)
        for (size_t pattern = 0; pattern < patterns; ++pattern) {
            const Vector straight = chance.of(pattern, scale), crossed = chance.of(~pattern, scale);
            Vector own = all(0);
            HWY_UNROLL(8)
            for (size_t i = 0; i < alike; ++i) {
                const size_t s = butterflies[pattern * alike + i];
                const Vector low = row(now, s), high = row(now, s + half);
                const Vector even = MulAdd(low, straight, MulAdd(high, crossed, floor));
                const Vector odd = MulAdd(low, crossed, MulAdd(high, straight, floor));
                set_row(next, 2 * s, even);
                set_row(next, 2 * s + 1, odd);
                own = Add(own, Add(even, odd));
            }
            sum = Add(sum, own);
        }
        set_row(next, states, sum);
    }

    /// Also writes the step's LLRs, and returns the chance that its information bit is wrong.
    HWY_NOINLINE Vector step_backward(size_t step)
    {
        const float *HWY_RESTRICT before = forward(step), *HWY_RESTRICT after = backward(step + 1);
        float *HWY_RESTRICT next = backward(step), *coded = &d_coded[step * outputs * lanes()];
        const likelihoods chance(coded);
        const Vector scale = Div(all(total), row(after, states)), floor = all(least);
        // For each pattern and input bit, the paths through such a branch, less the branch itself.
        Vector through[patterns][2], sum = all(0);
        for (auto& pair : through)
            pair[0] = pair[1] = all(0);
        HWY_UNROLL(8)
        for (size_t pattern = 0; pattern < patterns; ++pattern) {
            const Vector straight = chance.of(pattern, scale), crossed = chance.of(~pattern, scale);
            Vector *same = through[pattern], *other = through[patterns - 1 - pattern], own = all(0);
            HWY_UNROLL(8)
            for (size_t i = 0; i < alike; ++i) {
                const size_t s = butterflies[pattern * alike + i];
                const Vector even = row(after, 2 * s), odd = row(after, 2 * s + 1);
                const Vector low = MulAdd(even, straight, MulAdd(odd, crossed, floor));
                const Vector high = MulAdd(even, crossed, MulAdd(odd, straight, floor));
                set_row(next, s, low);
                set_row(next, s + half, high);
                own = Add(own, Add(low, high));
                same[0] = MulAdd(row(before, s), even, same[0]);
                same[1] = MulAdd(row(before, s + half), odd, same[1]);
                other[0] = MulAdd(row(before, s + half), even, other[0]);
                other[1] = MulAdd(row(before, s), odd, other[1]);
            }
            sum = Add(sum, own);
        }
        set_row(next, states, sum);

        // The extrinsic LLRs take the place of this step's input, which is no longer needed.
        HWY_UNROLL(3)
        for (size_t i = 0; i < outputs; ++i) {
            Vector sums[2] = {all(0), all(0)};
            HWY_UNROLL(8)
            for (size_t pattern = 0; pattern < patterns; ++pattern) {
                const Vector paths = Add(through[pattern][0], through[pattern][1]);
                sums[pattern >> i & 1] = Add(sums[pattern >> i & 1], chance.of(pattern, paths, i));
            }
            set_row(coded, i, log_ratio(sums[1], sums[0], codec::max_output_llr));
        }
        if (step >= d_code.info_bits)
            return all(0);
        Vector zero = all(0), one = all(0);
        HWY_UNROLL(8)
        for (size_t pattern = 0; pattern < patterns; ++pattern) {
            zero = Add(zero, chance.of(pattern, through[pattern][0]));
            one = Add(one, chance.of(pattern, through[pattern][1]));
        }
        set_row(d_info.get(), step, log_ratio(one, zero, codec::max_output_llr));
        const Vector both = Add(one, zero); // of which 1e-30 keeps the quotient from being denormal
        return Div(Max(Min(one, zero), Mul(both, all(1e-30f))), both);
    }

    const trellis& d_code;
    const size_t d_segments;
    aligned_floats d_input;
    hwy::AlignedFreeUniquePtr<float[]> d_coded, d_info, d_kept, d_forward, d_backward;
};

template <size_t outputs>
void decode_groups(const trellis& code, const float* llrs, size_t words, const decoded& out,
                   bool needs_doubt)
{
    bcjr_lanes<outputs> decoder(code);
    const size_t lanes = Lanes(Floats());
    for (size_t first = 0; first < words; first += lanes)
        decoder.decode({first, std::min(lanes, words - first), lanes}, llrs, out, needs_doubt);
}

} // namespace

void bcjr_simd(const trellis& code, const float* llrs, size_t words, const decoded& out,
               bool needs_doubt)
{
    (code.outputs == 2 ? decode_groups<2> : decode_groups<3>)(code, llrs, words, out, needs_doubt);
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(bcjr_simd);

void bcjr(const trellis& code, const float* llrs, size_t words, const decoded& out,
          bool needs_doubt)
{
    HWY_DYNAMIC_DISPATCH(bcjr_simd)(code, llrs, words, out, needs_doubt);
}

} // namespace gr::ud_cdma
#endif
