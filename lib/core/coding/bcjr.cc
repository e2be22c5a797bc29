// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/bcjr.h"
#include "coding/lanes.h"

#include <algorithm>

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
constexpr size_t max_patterns = 1 << trellis::max_outputs;

// The states' weights are scaled to sum to `total`, and none falls under `least`, e^-61 of that.
// A forward weight times a backward one then fits a float, and is not denormal even when two bits
// of max_input_llr speak against it.
constexpr float total = 0x1p56f, least = 0x1p-32f;

// Forward weights are kept for every so many steps, and found again between. That costs a second
// pass, but they stay in the cache however long the word is.
constexpr size_t stretch = 32;

class bcjr_lanes
{
public:
    explicit bcjr_lanes(const trellis& code)
        : d_code(code), d_patterns(1 << code.outputs), d_lanes(Lanes(Floats())),
          d_stretches((code.steps() + stretch - 1) / stretch),
          d_coded(code.steps() * code.outputs * d_lanes), d_info(code.steps() * d_lanes),
          d_doubt(d_lanes), d_kept(d_stretches * states * d_lanes),
          d_forward((stretch + 1) * states * d_lanes), d_backward(2 * states * d_lanes),
          d_bits(stretch * 2 * trellis::max_outputs * d_lanes),
          d_branches(stretch * max_patterns * d_lanes), d_through(2 * max_patterns * d_lanes)
    {
        size_t count = 0;
        for (unsigned pattern = 0; pattern < d_patterns; ++pattern)
            for (unsigned state = 0; state < half; ++state)
                if (code.output(2 * state) == pattern)
                    d_butterflies[count++] = state;
    }

    void decode(const lane_group& group, const float* llrs, const decoded& out)
    {
        const auto& sent = d_code.sent;
        std::fill(d_coded.begin(), d_coded.end(), 0);
        group.take(llrs, sent.size(), sent.data(), d_coded.data());

        start_in_state_0(kept(0));
        for (size_t index = 0; index + 1 < d_stretches; ++index)
            std::copy_n(go_forward(index), states * d_lanes, kept(index + 1));
        start_in_state_0(backward(d_code.steps()));
        set_row(d_doubt.data(), 0, all(0));
        for (size_t index = d_stretches; index--;) {
            go_forward(index);
            for (size_t step = end_of(index); step-- > index * stretch;) {
                step_backward(step);
                write_llrs(step);
            }
        }

        group.give(d_coded.data(), sent.size(), sent.data(), out.extrinsic);
        group.give(d_info.data(), d_code.info_bits, nullptr, out.llrs);
        group.give(d_doubt.data(), 1, nullptr, out.doubt);
    }

private:
    size_t end_of(size_t index) const { return std::min((index + 1) * stretch, d_code.steps()); }
    float* kept(size_t index) { return &d_kept[index * states * d_lanes]; }
    float* forward(size_t step) { return &d_forward[step % stretch * states * d_lanes]; }
    float* backward(size_t step) { return &d_backward[step % 2 * states * d_lanes]; }
    float* bits(size_t step) { return &d_bits[step % stretch * 2 * d_code.outputs * d_lanes]; }
    float* branches(size_t step) { return &d_branches[step % stretch * d_patterns * d_lanes]; }

    void start_in_state_0(float* weights) const
    {
        for (size_t state = 0; state < states; ++state)
            set_row(weights, state, all(state ? least : total));
    }

    static Vector scale_of(const float* weights)
    {
        Vector a = all(0), b = a, c = a, d = a;
        for (size_t state = 0; state < states; state += 4) {
            a = Add(a, row(weights, state));
            b = Add(b, row(weights, state + 1));
            c = Add(c, row(weights, state + 2));
            d = Add(d, row(weights, state + 3));
        }
        return Div(all(total), Add(Add(a, b), Add(c, d)));
    }

    /// The likelihood of each bit's two values, and of each pattern of bits.
    void weigh_branches(size_t step)
    {
        float *bit = bits(step), *branch = branches(step);
        set_row(branch, 0, all(1));
        for (size_t i = 0; i < d_code.outputs; ++i) {
            const Vector llr =
                limited(row(d_coded.data(), step * d_code.outputs + i), codec::max_input_llr);
            const Vector odds = odds_against(llr);
            const Vector zero = IfThenElse(Gt(llr, all(0)), odds, all(1));
            const Vector one = IfThenElse(Gt(llr, all(0)), all(1), odds);
            set_row(bit, 2 * i, zero);
            set_row(bit, 2 * i + 1, one);
            for (size_t pattern = 0; pattern < 1u << i; ++pattern) {
                set_row(branch, pattern | 1 << i, Mul(row(branch, pattern), one));
                set_row(branch, pattern, Mul(row(branch, pattern), zero));
            }
        }
    }

    /// Finds the forward weights of one stretch, and returns those after it.
    const float* go_forward(size_t index)
    {
        float* next = forward(0);
        std::copy_n(kept(index), states * d_lanes, next);
        for (size_t step = index * stretch; step < end_of(index); ++step) {
            weigh_branches(step);
            const float *now = next, *branch = branches(step);
            next += states * d_lanes;
            const Vector scale = scale_of(now), floor = all(least);
            const uint8_t* state = d_butterflies;
            for (size_t pattern = 0; pattern < d_patterns; ++pattern) {
                const Vector straight = Mul(scale, row(branch, pattern));
                const Vector crossed = Mul(scale, row(branch, d_patterns - 1 - pattern));
                for (const uint8_t* end = state + half / d_patterns; state < end; ++state) {
                    const size_t s = *state;
                    const Vector low = row(now, s), high = row(now, s + half);
                    set_row(next, 2 * s, MulAdd(low, straight, MulAdd(high, crossed, floor)));
                    set_row(next, 2 * s + 1, MulAdd(low, crossed, MulAdd(high, straight, floor)));
                }
            }
        }
        return next;
    }

    /// Also sums, for each pattern and input bit, the weight of the paths through such a branch,
    /// less that of the branch itself.
    void step_backward(size_t step)
    {
        const float *before = forward(step), *after = backward(step + 1), *branch = branches(step);
        float *next = backward(step), *through = d_through.data();
        const auto add_through = [&](size_t pattern, size_t input, Vector weight) HWY_ATTR {
            set_row(through, 2 * pattern + input, Add(row(through, 2 * pattern + input), weight));
        };
        for (size_t i = 0; i < 2 * d_patterns; ++i)
            set_row(through, i, all(0));
        const Vector scale = scale_of(after), floor = all(least);
        const uint8_t* state = d_butterflies;
        for (size_t pattern = 0; pattern < d_patterns; ++pattern) {
            const size_t complement = d_patterns - 1 - pattern;
            const Vector straight = Mul(scale, row(branch, pattern));
            const Vector crossed = Mul(scale, row(branch, complement));
            Vector straight_0 = all(0), straight_1 = all(0), crossed_0 = all(0), crossed_1 = all(0);
            for (const uint8_t* end = state + half / d_patterns; state < end; ++state) {
                const size_t s = *state;
                const Vector low = row(before, s), high = row(before, s + half);
                const Vector even = row(after, 2 * s), odd = row(after, 2 * s + 1);
                set_row(next, s, MulAdd(even, straight, MulAdd(odd, crossed, floor)));
                set_row(next, s + half, MulAdd(even, crossed, MulAdd(odd, straight, floor)));
                straight_0 = MulAdd(low, even, straight_0);
                straight_1 = MulAdd(high, odd, straight_1);
                crossed_0 = MulAdd(high, even, crossed_0);
                crossed_1 = MulAdd(low, odd, crossed_1);
            }
            add_through(pattern, 0, straight_0);
            add_through(pattern, 1, straight_1);
            add_through(complement, 0, crossed_0);
            add_through(complement, 1, crossed_1);
        }
    }

    /// The extrinsic LLRs take the place of this step's input, which is no longer needed.
    void write_llrs(size_t step)
    {
        const float *through = d_through.data(), *bit = bits(step), *branch = branches(step);
        for (size_t i = 0; i < d_code.outputs; ++i) {
            Vector zero = all(0), one = all(0);
            for (size_t pattern = 0; pattern < d_patterns; ++pattern) {
                Vector weight = Add(row(through, 2 * pattern), row(through, 2 * pattern + 1));
                for (size_t other = 0; other < d_code.outputs; ++other)
                    if (other != i)
                        weight = Mul(weight, row(bit, 2 * other + (pattern >> other & 1)));
                if (pattern >> i & 1)
                    one = Add(one, weight);
                else
                    zero = Add(zero, weight);
            }
            set_row(d_coded.data(), step * d_code.outputs + i,
                    log_ratio(one, zero, codec::max_output_llr));
        }
        if (step >= d_code.info_bits)
            return;
        Vector zero = all(0), one = all(0);
        for (size_t pattern = 0; pattern < d_patterns; ++pattern) {
            zero = MulAdd(row(through, 2 * pattern), row(branch, pattern), zero);
            one = MulAdd(row(through, 2 * pattern + 1), row(branch, pattern), one);
        }
        const Vector llr = log_ratio(one, zero, codec::max_output_llr), odds = odds_against(llr);
        set_row(d_info.data(), step, llr);
        // The bits' chances of being wrong sum to a bound on the word's.
        const Vector doubt = Add(row(d_doubt.data(), 0), Div(odds, Add(all(1), odds)));
        set_row(d_doubt.data(), 0, Min(doubt, all(1)));
    }

    const trellis& d_code;
    const size_t d_patterns, d_lanes, d_stretches;
    uint8_t d_butterflies[half]; // their low states, sorted by pattern; each pattern has as many
    aligned_floats d_coded, d_info, d_doubt;
    aligned_floats d_kept, d_forward, d_backward;
    aligned_floats d_bits, d_branches, d_through;
};

} // namespace

void bcjr_simd(const trellis& code, const float* llrs, size_t words, const decoded& out)
{
    bcjr_lanes decoder(code);
    const size_t lanes = Lanes(Floats());
    for (size_t first = 0; first < words; first += lanes)
        decoder.decode({first, std::min(lanes, words - first), lanes}, llrs, out);
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(bcjr_simd);

void bcjr(const trellis& code, const float* llrs, size_t words, const decoded& out)
{
    HWY_DYNAMIC_DISPATCH(bcjr_simd)(code, llrs, words, out);
}

} // namespace gr::ud_cdma
#endif
