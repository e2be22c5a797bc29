// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/amplitudes.h"

#include <algorithm>
#include <array>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/amplitudes.cc"
#include <hwy/foreach_target.h>

#include "coding/llr-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {

template <typename Tag>
HWY_INLINE void sign_moments_at(Tag d, size_t i, const amplitudes& known, float* means,
                                float* variances)
{
    const auto one = Set(d, 1);
    const auto surest = Set(d, codec::max_input_llr / 2);
    const auto evidence = Min(Max(LoadU(d, known.evidence + i), Neg(surest)), surest);
    const auto llr = MulAdd(Set(d, 2), evidence, LoadU(d, known.priors + i));
    const auto mean = soft_sign(llr);
    StoreU(mean, d, means + i);
    StoreU(NegMulAdd(mean, mean, one), d, variances + i);
}

void sign_moments(const amplitudes& known, float* means, float* variances)
{
    size_t i = 0;
    for (const size_t lanes = Lanes(Floats()); i + lanes <= known.count; i += lanes)
        sign_moments_at(Floats(), i, known, means, variances);
    for (; i < known.count; ++i)
        sign_moments_at(CappedTag<float, 1>(), i, known, means, variances);
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {
namespace {

HWY_EXPORT(sign_moments);

constexpr float unit = 0.4472136f;                                          // 1 / sqrt(5)
constexpr std::array<float, 4> levels = {-3 * unit, -unit, 3 * unit, unit}; // of 00, 01, 10, 11

/// For each label of an amplitude with two bits, the log of its posterior weight.
std::array<double, 4> scores(const amplitudes& known, size_t i)
{
    std::array<double, 4> result;
    for (size_t label = 0; label < 4; ++label) {
        const double x = levels[label];
        result[label] = x * (known.evidence[i] - x * known.precisions[i] / 2);
        if (known.priors)
            result[label] += label / 2 * known.priors[2 * i] + label % 2 * known.priors[2 * i + 1];
    }
    return result;
}

double log_sum(double a, double b)
{
    return std::max(a, b) + std::log1p(std::exp(float(-std::abs(a - b))));
}

} // namespace

void moments(const amplitudes& known, float* means, float* variances)
{
    if (known.bits == 1)
        return HWY_DYNAMIC_DISPATCH(sign_moments)(known, means, variances);
    for (size_t i = 0; i < known.count; ++i) {
        const auto score = scores(known, i);
        const double best = *std::max_element(score.begin(), score.end());
        double total = 0, sum = 0, squares = 0;
        for (size_t label = 0; label < 4; ++label) {
            const double weight = std::exp(float(score[label] - best));
            total += weight;
            sum += weight * levels[label];
            squares += weight * levels[label] * levels[label];
        }
        means[i] = sum / total;
        variances[i] = (squares - sum * sum / total) / total;
    }
}

void bit_llrs(const amplitudes& known, float* llrs)
{
    if (known.bits == 1) {
        std::transform(known.evidence, known.evidence + known.count, llrs,
                       [](float evidence) { return 2 * evidence; });
        return;
    }
    for (size_t i = 0; i < known.count; ++i) {
        const auto s = scores(known, i);
        llrs[2 * i] = log_sum(s[2], s[3]) - log_sum(s[0], s[1]);
        llrs[2 * i + 1] = log_sum(s[1], s[3]) - log_sum(s[0], s[2]);
    }
    if (known.priors)
        std::transform(llrs, llrs + 2 * known.count, known.priors, llrs, std::minus<>());
}

} // namespace gr::ud_cdma
#endif
