// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/doubt.h"

#include <gnuradio/ud_cdma/loop_tuning.h>

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/doubt.cc"
#include <hwy/foreach_target.h>

#include "coding/llr-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
namespace {

// LLRs count up to this, as clipping them would hide their spread.
constexpr float max_spread_llr = 1000;
// Odds of e^-69, 1e-30, are still far from denormal.
constexpr float max_info_llr = 69;

float total(Vector values) { return GetLane(SumOfLanes(Floats(), values)); }

/// What the LLRs should be multiplied by, up to 1. `count` of them were sent, and the rest are 0.
float llr_scale(const soft_word& word, float count)
{
    Vector sum = all(0), squares = all(0), expected = all(0), found = all(0);
    for (size_t at = 0; at < word.length; at += Lanes(Floats())) {
        const Vector llr = limited(load_within(word.llrs, at, word.length), max_spread_llr);
        const Vector posterior =
            Add(limited(llr, word.max_llr), load_within(word.extrinsic, at, word.length));
        const Vector size = Min(Abs(llr), all(codec::max_input_llr)), odds = odds_against(size);
        const auto overruled = Lt(Mul(llr, posterior), all(0));
        sum = Add(sum, IfThenElse(overruled, Neg(Abs(llr)), Abs(llr)));
        squares = MulAdd(llr, llr, squares);
        expected = MulAdd(size, Div(odds, Add(all(1), odds)), expected);
        found = Add(found, IfThenElseZero(overruled, size));
    }
    const float mean = total(sum) / count;
    const float variance = std::max(total(squares) / count - mean * mean, 1e-6f);
    const float gaussian = std::min(2 * mean / variance, 1.0f);
    const float lowered = 1 - loop_tuning::llr_scale_errors * std::sqrt(2 / count);
    const float guess = std::max(gaussian * lowered, loop_tuning::least_llr_scale);
    const float margin = loop_tuning::overruled_margin, overruled = total(found) + margin;
    const float least = total(expected) / overruled;
    const float most = least + guess * guess * margin / overruled;
    return std::sqrt(std::min(std::clamp(guess * guess, least, most), 1.0f));
}

} // namespace

float convolutional_doubt_simd(const soft_word& word, const float* info_llrs, size_t info_bits)
{
    const Floats d;
    Vector wrong = all(0), scaled = all(0);
    for (size_t at = 0; at < info_bits; at += Lanes(d)) {
        const Vector odds = odds_against(load_within(info_llrs, at, info_bits), max_info_llr);
        wrong = Add(wrong, IfThenElseZero(FirstN(d, info_bits - at), Div(odds, Add(all(1), odds))));
    }
    if (total(wrong) >= 1)
        return 1;
    const float scale = llr_scale(word, word.length);
    for (size_t at = 0; at < info_bits; at += Lanes(d)) {
        const Vector size = Abs(load_within(info_llrs, at, info_bits));
        const auto counts = And(FirstN(d, info_bits - at), Lt(size, all(codec::max_output_llr)));
        scaled = Add(scaled, IfThenElseZero(counts, odds_against(Mul(all(scale), size))));
    }
    return std::min(std::max(total(scaled), std::pow(total(wrong), scale)), 1.0f);
}

float ldpc_doubt_simd(const soft_word& word, const float* is_sent, int distance)
{
    Vector sent = all(0), sum = all(0);
    for (size_t at = 0; at < word.length; at += Lanes(Floats()))
        sent = Add(sent, load_within(is_sent, at, word.length));
    const float count = total(sent), half_scale = llr_scale(word, count) / 2;
    for (size_t at = 0; at < word.length; at += Lanes(Floats())) {
        const Vector llr = limited(load_within(word.llrs, at, word.length), max_spread_llr);
        const Vector root = odds_against(Mul(all(half_scale), llr));
        const Vector half_sech = Div(root, MulAdd(root, root, all(1)));
        sum = MulAdd(load_within(is_sent, at, word.length), half_sech, sum);
    }
    // It stops at e^-40, as a doubt of 0 stands for a proof.
    const float each = std::exp(std::max(distance * std::log(2 * total(sum) / count), -40.0f));
    return std::min(each * std::max(count / loop_tuning::bits_per_rival, 1.0f), 1.0f);
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(convolutional_doubt_simd);
HWY_EXPORT(ldpc_doubt_simd);

float convolutional_doubt(const soft_word& word, const float* info_llrs, size_t info_bits)
{
    return HWY_DYNAMIC_DISPATCH(convolutional_doubt_simd)(word, info_llrs, info_bits);
}

float ldpc_doubt(const soft_word& word, const float* is_sent, int distance)
{
    return HWY_DYNAMIC_DISPATCH(ldpc_doubt_simd)(word, is_sent, distance);
}

} // namespace gr::ud_cdma
#endif
