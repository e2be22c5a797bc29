// SPDX-License-Identifier: GPL-3.0-or-later
// Arithmetic on vectors of LLRs. Highway includes this once for each target.

#if defined(UD_CDMA_LLR_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UD_CDMA_LLR_INL_H
#undef UD_CDMA_LLR_INL_H
#else
#define UD_CDMA_LLR_INL_H
#endif

#include "dsp/vector_kernels.h"

#include <gnuradio/ud_cdma/codec.h>
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#include <algorithm>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

using Floats = CappedTag<float, widest_vector>;
using Vector = Vec<Floats>;

HWY_INLINE Vector all(float value) { return Set(Floats(), value); }

/// Row `index` of an aligned array that is one vector wide.
HWY_INLINE Vector row(const float* array, size_t index)
{
    return Load(Floats(), array + index * Lanes(Floats()));
}

HWY_INLINE void set_row(float* array, size_t index, Vector value)
{
    Store(value, Floats(), array + index * Lanes(Floats()));
}

/// The vector from `at` on of an array of `length` values, with zeros beyond its end.
HWY_INLINE Vector load_within(const float* array, size_t at, size_t length)
{
    if (HWY_LIKELY(at + Lanes(Floats()) <= length))
        return LoadU(Floats(), array + at);
    float rest[widest_vector] = {};
    std::copy(array + at, array + length, rest);
    return LoadU(Floats(), rest);
}

/// Within plus and minus `limit`, and 0 for NaN.
HWY_INLINE Vector limited(Vector llr, float limit)
{
    return IfThenZeroElse(IsNaN(llr), Min(Max(llr, all(-limit)), all(limit)));
}

constexpr float ln_2 = 0.69314718f;
constexpr int fraction_bits = 23; // of a float

/// The odds against the likelier value of a bit, to 4 parts in a million. They stop at e^-most, far
/// from denormal numbers. Highway's Exp takes twice as long, for digits and range of no use here.
template <typename V>
HWY_INLINE V odds_against(V llr, float most = 40)
{
    const DFromV<V> d;
    const V exponent = Max(Neg(Abs(llr)), Set(d, -most));
    const auto twos = NearestInt(Mul(exponent, Set(d, 1 / ln_2)));
    const V rest = NegMulAdd(ConvertTo(d, twos), Set(d, ln_2), exponent);
    V series = Set(d, 1.0f / 120);
    for (float term : {1.0f / 24, 1.0f / 6, 0.5f, 1.0f, 1.0f})
        series = MulAdd(series, rest, Set(d, term));
    const RebindToSigned<decltype(d)> whole;
    return BitCast(d, Add(BitCast(whole, series), ShiftLeft<fraction_bits>(twos)));
}

/// The mean of a bit as -1 or +1: tanh(llr / 2).
template <typename V>
HWY_INLINE V soft_sign(V llr)
{
    const V odds = odds_against(llr), one = Set(DFromV<V>(), 1);
    return CopySignToAbs(Div(Sub(one, odds), Add(one, odds)), llr);
}

/// log(one / zero) for positive weights, to 2e-5 and within plus and minus `limit`. The exponents
/// are subtracted, and the fractions a and b give 2 artanh((a - b) / (a + b)).
HWY_INLINE Vector log_ratio(Vector one, Vector zero, float limit)
{
    const Floats d;
    const RebindToSigned<Floats> whole;
    const Vector fraction = BitCast(d, Set(whole, (1 << fraction_bits) - 1));
    const Vector a = Or(And(one, fraction), all(1)), b = Or(And(zero, fraction), all(1));
    const Vector z = Div(Sub(a, b), Add(a, b)), square = Mul(z, z);
    Vector series = all(2.0f / 7);
    for (float term : {2.0f / 5, 2.0f / 3, 2.0f})
        series = MulAdd(series, square, all(term));
    const auto twos = Sub(ShiftRight<fraction_bits>(BitCast(whole, one)),
                          ShiftRight<fraction_bits>(BitCast(whole, zero)));
    const Vector llr = MulAdd(ConvertTo(d, twos), all(ln_2), Mul(series, z));
    return Min(Max(llr, all(-limit)), all(limit));
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
