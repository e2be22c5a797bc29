// SPDX-License-Identifier: GPL-3.0-or-later
#include "filter/amplitudes.h"
#include "dsp/vector_kernels.h"

#include <gnuradio/ud_cdma/codec.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "filter/amplitudes.cc"
#include <hwy/foreach_target.h>

#include "dsp/log_sum-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {

constexpr float unit = 0.4472136f;                              // 1 / sqrt(5)
constexpr float levels[4] = {-3 * unit, -unit, 3 * unit, unit}; // of 00, 01, 10, 11

using Tag = CappedTag<float, widest_vector>;
constexpr Tag d;

/// The costs, -log of a weight, of amplitudes with two bits.
struct level_costs {
    HWY_INLINE level_costs(const amplitudes& known, size_t i)
    {
        const auto evidence = known.evidence ? LoadU(d, known.evidence + i) : Zero(d);
        const auto precision = known.evidence ? LoadU(d, known.precisions + i) : Zero(d);
        for (size_t label = 0; label < 4; ++label)
            heard[label] =
                Mul(Set(d, levels[label]), MulSub(Set(d, levels[label] / 2), precision, evidence));
        Vec<Tag> priors[2] = {Zero(d), Zero(d)};
        if (known.priors)
            LoadInterleaved2(d, known.priors + 2 * i, priors[0], priors[1]);
        for (size_t bit = 0; bit < 2; ++bit) {
            prior[bit][0] = Max(priors[bit], Zero(d));
            prior[bit][1] = Max(Neg(priors[bit]), Zero(d));
        }
    }

    Vec<Tag> heard[4];    // of each label
    Vec<Tag> prior[2][2]; // of each bit's values
};

void sign_moments(const amplitudes known, float* means, float* variances)
{
    for (size_t i = 0; i < known.count; i += Lanes(d)) {
        const auto one = Set(d, 1), surest = Set(d, codec::max_input_llr / 2);
        auto llr = LoadU(d, known.priors + i);
        if (known.evidence)
            llr = MulAdd(Set(d, 2), Clamp(LoadU(d, known.evidence + i), Neg(surest), surest), llr);
        const auto odds = weight_of(Abs(llr)), share = Div(one, Add(one, odds));
        StoreU(CopySign(Mul(Sub(one, odds), share), llr), d, means + i);
        StoreU(Mul(Mul(Set(d, 4), odds), Mul(share, share)), d, variances + i);
    }
}

void level_moments(const amplitudes known, float* means, float* variances)
{
    for (size_t i = 0; i < known.count; i += Lanes(d)) {
        const level_costs costs(known, i);
        Vec<Tag> own[4];
        for (size_t label = 0; label < 4; ++label)
            own[label] =
                Add(costs.heard[label], Add(costs.prior[0][label / 2], costs.prior[1][label % 2]));
        const auto least = Min(Min(own[0], own[1]), Min(own[2], own[3]));
        auto total = Zero(d), sum = Zero(d), squares = Zero(d);
        for (size_t label = 0; label < 4; ++label) {
            own[label] = weight_of(Sub(own[label], least));
            total = Add(total, own[label]);
            sum = MulAdd(own[label], Set(d, levels[label]), sum);
        }
        const auto mean = Div(sum, total);
        for (size_t label = 0; label < 4; ++label) {
            const auto error = Sub(Set(d, levels[label]), mean);
            squares = MulAdd(Mul(own[label], error), error, squares);
        }
        StoreU(mean, d, means + i);
        StoreU(Div(squares, total), d, variances + i);
    }
}

void level_llrs(const amplitudes known, float* llrs, float*)
{
    for (size_t i = 0; i < known.count; i += Lanes(d)) {
        const level_costs costs(known, i);
        // Two labels that differ only in the `other` bit.
        const auto either = [&](size_t zero, size_t one, size_t other) HWY_ATTR {
            return merged_pair<true>(Add(costs.heard[zero], costs.prior[other][0]),
                                     Add(costs.heard[one], costs.prior[other][1]));
        };
        StoreInterleaved2(Sub(either(0, 1, 1), either(2, 3, 1)),
                          Sub(either(0, 2, 0), either(1, 3, 0)), d, llrs + 2 * i);
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(sign_moments);
HWY_EXPORT(level_moments);
HWY_EXPORT(level_llrs);

namespace {

/// The kernels take whole vectors, so the rest goes in a padded copy and is rounded the same.
/// Each amplitude has `each` values in `first`, and one in `second` unless that is null.
template <typename Kernel>
void run_padded(Kernel kernel, const amplitudes& known, size_t each, float* first, float* second)
{
    const size_t rest = known.count % widest_vector, whole = known.count - rest;
    kernel({known.bits, whole, known.evidence, known.precisions, known.priors}, first, second);
    float in[3][2 * widest_vector] = {}, out[2][2 * widest_vector];
    const auto copy = [&](const float* values, size_t size, float* to) -> const float* {
        return values ? std::copy_n(values + whole * size, rest * size, to) - rest * size : nullptr;
    };
    kernel({known.bits, padded(rest), copy(known.evidence, 1, in[0]),
            copy(known.precisions, 1, in[1]), copy(known.priors, known.bits, in[2])},
           out[0], out[1]);
    std::copy_n(out[0], rest * each, first + whole * each);
    if (second)
        std::copy_n(out[1], rest, second + whole);
}

} // namespace

void moments(const amplitudes& known, float* means, float* variances)
{
    run_padded(known.bits == 2 ? HWY_DYNAMIC_DISPATCH(level_moments)
                               : HWY_DYNAMIC_DISPATCH(sign_moments),
               known, 1, means, variances);
}

void bit_llrs(const amplitudes& known, float* llrs)
{
    if (known.bits == 2)
        return run_padded(HWY_DYNAMIC_DISPATCH(level_llrs), known, 2, llrs, nullptr);
    std::transform(known.evidence, known.evidence + known.count, llrs,
                   [](float evidence) { return 2 * evidence; });
}

} // namespace gr::ud_cdma
#endif
