// SPDX-License-Identifier: GPL-3.0-or-later
// Minima and log-sum-exp of costs, which are -log of a weight. Highway includes this for each
// target.

#if defined(UD_CDMA_LOG_SUM_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UD_CDMA_LOG_SUM_INL_H
#undef UD_CDMA_LOG_SUM_INL_H
#else
#define UD_CDMA_LOG_SUM_INL_H
#endif

#include <hwy/highway.h>

// The polynomials are least-squares fits at Chebyshev's nodes, and are within 3e-6. On these narrow
// ranges they take half the time of Highway's Exp and Log.

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

/// exp(-gap) for a gap of 0 or more. It stops at exp(-40), clear of denormal numbers.
template <typename V>
HWY_INLINE V weight_of(V gap)
{
    const DFromV<V> d;
    const RebindToSigned<decltype(d)> whole;
    const V power = Mul(Min(gap, Set(d, 40)), Set(d, -1.442695f)), rounder = Set(d, 0x1.8p23f);
    const V rounded = Add(power, rounder), rest = Sub(power, Sub(rounded, rounder));
    V sum = MulAdd(rest, Set(d, 0.0096721717f), Set(d, 0.055922036f));
    sum = MulAdd(sum, rest, Set(d, 0.24022228f));
    sum = MulAdd(sum, rest, Set(d, 0.69312103f));
    sum = MulAdd(sum, rest, Set(d, 1));
    return BitCast(d, Add(BitCast(whole, sum), ShiftLeft<23>(BitCast(whole, rounded))));
}

/// The logarithm of a sum of weights that is at least 1.
template <typename V>
HWY_INLINE V log_of(V weights)
{
    const DFromV<V> d;
    const RebindToSigned<decltype(d)> whole;
    const auto bits = BitCast(whole, weights);
    const auto octaves = ShiftRight<23>(Sub(bits, BitCast(whole, Set(d, 0.70710678f))));
    const V rest = Sub(BitCast(d, Sub(bits, ShiftLeft<23>(octaves))), Set(d, 1));
    V sum = MulAdd(rest, Set(d, -0.14230193f), Set(d, 0.22325265f));
    sum = MulAdd(sum, rest, Set(d, -0.25487298f));
    sum = MulAdd(sum, rest, Set(d, 0.33224233f));
    sum = MulAdd(sum, rest, Set(d, -0.49984405f));
    sum = MulAdd(sum, rest, Set(d, 1.0000144f));
    return MulAdd(sum, rest, Mul(ConvertTo(d, octaves), Set(d, 0.69314718f)));
}

/// The least of `cost(i)` for i under `count`, or with `Sum`, -log of the sum of their weights.
template <bool Sum, typename Cost>
HWY_INLINE auto merged(size_t count, const Cost& cost)
{
    auto least = cost(0), other = cost(count - 1); // two chains hide the latency
    for (size_t i = 1; i + 1 < count; i += 2) {
        least = Min(least, cost(i));
        other = Min(other, cost(i + 1));
    }
    least = Min(least, other);
    if (!Sum || count == 1)
        return least;
    auto sum = weight_of(Sub(cost(0), least));
    for (size_t i = 1; i < count; ++i)
        sum = Add(sum, weight_of(Sub(cost(i), least)));
    return Sub(least, log_of(sum));
}

template <bool Sum, typename V>
HWY_INLINE V merged_pair(V first, V second)
{
    const V least = Min(first, second);
    if (!Sum)
        return least;
    return Sub(least, log_of(Add(weight_of(Abs(Sub(first, second))), Set(DFromV<V>(), 1))));
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
