// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/bcjr.h"
#include "coding/doubt.h"

#include <gnuradio/ud_cdma/interruption.h>
#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <new>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/bcjr.cc"
#include <hwy/foreach_target.h>

#include "coding/trellis_step-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
namespace {

constexpr size_t states = trellis::states, tail = trellis::tail;
constexpr auto phases = std::make_index_sequence<tail>();

// Forward weights are held for so many steps, about 600 kB. A longer word has them found again for
// each segment, which costs a second pass but keeps them in the cache.
constexpr size_t segment = 48 * block;

void start_in_state_0(float* weights)
{
    std::fill_n(weights, states, least_weight);
    weights[0] = top_weight;
}

template <size_t outputs>
class bcjr_decoder
{
public:
    explicit bcjr_decoder(const trellis& code)
        : d_code(code), d_steps((code.steps() + block - 1) / block * block),
          d_coded(outputs * d_steps), d_chances(2 * outputs * d_steps), d_oldest(d_steps),
          d_starts((d_steps + segment - 1) / segment * states),
          // Not cleared, which would take a tenth of the time.
          d_forward(hwy::AllocateAligned<float>((std::min(d_steps, segment) + 1) * states))
    {
        if (!d_forward)
            throw std::bad_alloc();
    }

    void decode(const float* llrs, const decoded& out, bool needs_doubt)
    {
        take(llrs);
        const size_t last = (d_steps - 1) / segment * segment;
        start_in_state_0(d_starts.data());
        for (size_t first = 0; first < last; first += segment) {
            forward(first);
            std::copy_n(&d_forward[segment * states], states,
                        &d_starts[(first / segment + 1) * states]);
        }
        start_in_state_0(d_backward[0]);
        for (size_t end = d_steps; end; end -= block) {
            if (end == d_steps || end % segment == 0)
                forward((end - 1) / segment * segment);
            backward(end - block);
            write_llrs(end - block);
        }

        const size_t length = d_code.sent.size(), info_bits = d_code.info_bits;
        if (is_punctured())
            for (size_t i = 0; i < length; ++i)
                out.extrinsic[i] = d_coded[d_code.sent[i]];
        else
            std::copy_n(d_coded.begin(), length, out.extrinsic);
        const float *info = &d_oldest[tail], most = codec::max_output_llr;
        for (size_t i = 0; i < info_bits; ++i)
            out.llrs[i] = std::min(std::max(info[i], -most), most);
        const soft_word word{llrs, out.extrinsic, length, codec::max_input_llr};
        *out.doubt = needs_doubt ? convolutional_doubt(word, info, info_bits) : 1;
    }

private:
    static constexpr size_t patterns = 1 << outputs;

    bool is_punctured() const { return d_code.sent.size() < d_code.steps() * outputs; }
    float* chances(size_t output, size_t bit) { return &d_chances[(2 * output + bit) * d_steps]; }

    /// The steps that fill the last block can only send zeros, so they stay in state 0.
    void take(const float* llrs)
    {
        if (is_punctured()) {
            std::fill(d_coded.begin(), d_coded.end(), 0.0f);
            for (uint32_t place : d_code.sent)
                d_coded[place] = *llrs++;
        } else {
            std::copy_n(llrs, d_code.sent.size(), d_coded.begin());
        }
        const Floats d;
        for (size_t step = 0; step < d_steps; step += Lanes(d)) {
            Vector first, second, third;
            if constexpr (outputs == 2) {
                LoadInterleaved2(d, &d_coded[step * outputs], first, second);
            } else {
                LoadInterleaved3(d, &d_coded[step * outputs], first, second, third);
                set_chances(2, step, third);
            }
            set_chances(0, step, first);
            set_chances(1, step, second);
        }
        for (size_t i = 0; i < outputs; ++i) {
            std::fill(chances(i, 0) + d_code.steps(), chances(i, 0) + d_steps, 1.0f);
            std::fill(chances(i, 1) + d_code.steps(), chances(i, 1) + d_steps, 0.0f);
        }
    }

    HWY_INLINE void set_chances(size_t output, size_t step, Vector llr)
    {
        const Vector odds = odds_against(limited(llr, codec::max_input_llr));
        Store(IfThenElse(Gt(llr, all(0)), odds, all(1)), Floats(), chances(output, 0) + step);
        Store(IfThenElse(Gt(llr, all(0)), all(1), odds), Floats(), chances(output, 1) + step);
    }

    /// Through the segment that starts at step `first`.
    void forward(size_t first)
    {
        std::copy_n(&d_starts[first / segment * states], states, d_forward.get());
        for (size_t step = 0; step < std::min(segment, d_steps - first); step += tail)
            forward_steps(&d_chances[first + step], d_steps, &d_forward[step * states], phases);
    }

    template <size_t... phase>
    static HWY_INLINE void forward_steps(const float* HWY_RESTRICT chances, size_t stride,
                                         float* HWY_RESTRICT weights, std::index_sequence<phase...>)
    {
        (trellis_step<outputs, phase>::advance(chances + phase, stride, weights + phase * states,
                                               weights + (phase + 1) * states),
         ...);
    }

    /// Through the block that starts at step `first`.
    void backward(size_t first)
    {
        const float* before = &d_forward[first % segment * states];
        for (size_t end = block; end; end -= tail)
            backward_steps(first, end - tail, before, phases);
        for (auto& sums : d_paths.sending)
            sums.finish();
        d_paths.oldest.finish();
    }

    template <size_t... done>
    HWY_INLINE void backward_steps(size_t first, size_t step, const float* before,
                                   std::index_sequence<done...>)
    {
        (backward_step<tail - 1 - done>(first, step + tail - 1 - done, before), ...);
    }

    template <size_t phase>
    HWY_INLINE void backward_step(size_t first, size_t step, const float* before)
    {
        float *here = d_backward[phase % 2], *after = d_backward[1 - phase % 2];
        trellis_step<outputs, phase>::advance(&d_chances[first + step], d_steps, after, here);
        trellis_step<outputs, phase>::sum_paths(before + step * states, here, after, d_paths, step);
    }

    /// Of the block that starts at step `first`, with a step in each lane.
    void write_llrs(size_t first)
    {
        const Floats d;
        for (size_t at = 0; at < block; at += Lanes(d)) {
            HWY_ALIGN float paths[patterns * widest_vector];
            for (size_t pattern = 0; pattern < patterns; pattern += 4) {
                Vector a, b, c, e;
                LoadInterleaved4(d, d_paths.sending[pattern / 4].values + 4 * at, a, b, c, e);
                set_row(paths, pattern, a);
                set_row(paths, pattern + 1, b);
                set_row(paths, pattern + 2, c);
                set_row(paths, pattern + 3, e);
            }
            const size_t step = first + at;
            if constexpr (outputs == 2)
                StoreInterleaved2(extrinsic(0, paths, step), extrinsic(1, paths, step), d,
                                  &d_coded[step * outputs]);
            else
                StoreInterleaved3(extrinsic(0, paths, step), extrinsic(1, paths, step),
                                  extrinsic(2, paths, step), d, &d_coded[step * outputs]);
            Vector zero, one;
            LoadInterleaved2(d, d_paths.oldest.values + 2 * at, zero, one);
            Store(log_ratio(one, zero, far_away), d, &d_oldest[step]);
        }
    }

    HWY_INLINE Vector extrinsic(size_t output, const float* paths, size_t step)
    {
        return log_ratio(sending(output, 1, paths, step), sending(output, 0, paths, step),
                         codec::max_output_llr);
    }

    /// The weight of the paths that send `bit` at `output`, less that bit's own likelihood.
    HWY_INLINE Vector sending(size_t output, size_t bit, const float* paths, size_t step)
    {
        Vector sum = all(0);
        for (size_t pattern = 0; pattern < patterns; ++pattern) {
            if ((pattern >> output & 1) != bit)
                continue;
            Vector weight = row(paths, pattern);
            for (size_t i = 0; i < outputs; ++i)
                if (i != output)
                    weight = Mul(weight, Load(Floats(), chances(i, pattern >> i & 1) + step));
            sum = Add(sum, weight);
        }
        return sum;
    }

    const trellis& d_code;
    const size_t d_steps;
    aligned_floats d_coded;   // [step][output]: the input LLRs, and then the extrinsic ones
    aligned_floats d_chances; // [output][bit][step]
    aligned_floats d_oldest;  // the LLR of the input bit that leaves the state at each step
    aligned_floats d_starts;  // the forward weights at the start of each segment
    hwy::AlignedFreeUniquePtr<float[]> d_forward;
    alignas(64) float d_backward[2][states];
    path_sums<outputs> d_paths;
};

template <size_t outputs>
void decode_words(const trellis& code, const float* llrs, size_t words, const decoded& out,
                  bool needs_doubt)
{
    bcjr_decoder<outputs> decoder(code);
    for (size_t word = 0; word < words; ++word) {
        check_interruption();
        const size_t first = word * code.sent.size();
        decoder.decode(llrs + first,
                       {out.extrinsic + first, out.llrs + word * code.info_bits, out.doubt + word},
                       needs_doubt);
    }
}

} // namespace

void bcjr_simd(const trellis& code, const float* llrs, size_t words, const decoded& out,
               bool needs_doubt)
{
    (code.outputs == 2 ? decode_words<2> : decode_words<3>)(code, llrs, words, out, needs_doubt);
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
