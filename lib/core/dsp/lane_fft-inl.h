// SPDX-License-Identifier: GPL-3.0-or-later
// An FFT with a transform in each lane, of floats or of 16-bit integers. It needs no shuffle, and
// its results stay in lanes for what follows. Highway includes this once for each target.

#if defined(UD_CDMA_LANE_FFT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UD_CDMA_LANE_FFT_INL_H
#undef UD_CDMA_LANE_FFT_INL_H
#else
#define UD_CDMA_LANE_FFT_INL_H
#endif

#include "dsp/fft_tables.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

/// Multiplies each lane by re + j im.
template <typename V>
HWY_INLINE void multiply_lanes(V re, V im, V& real, V& imag)
{
    const V before = real;
    if constexpr (hwy::IsFloat<TFromV<V>>()) {
        real = NegMulAdd(im, imag, Mul(re, before));
        imag = MulAdd(im, before, Mul(re, imag));
    } else {
        real = Sub(MulFixedPoint15(re, before), MulFixedPoint15(im, imag));
        imag = Add(MulFixedPoint15(im, before), MulFixedPoint15(re, imag));
    }
}

template <typename D>
HWY_INLINE Vec<D> in_all_lanes(D d, float value)
{
    return Set(d, value);
}

template <typename D>
HWY_INLINE Vec<D> in_all_lanes(D d, twice_16_bits value)
{
    if constexpr (MaxLanes(D()) > 1)
        return BitCast(d, Set(Repartition<uint32_t, D>(), value));
    else
        return Set(d, int16_t(value));
}

/// Each of the `size` values is a vector of real parts and then one of imaginary parts. `size` is
/// a power of 2 that divides the tables' size. Nothing is scaled, so integers need room to grow.
template <typename D, typename Factor>
void transform_lanes(D d, const fft_tables<Factor>& tables, TFromD<D>* values, size_t size)
{
    const size_t lanes = Lanes(d), pair = 2 * lanes;
    const auto radix_4 = [&](TFromD<D>* at, size_t quarter, const Factor* turn, size_t turn_step,
                             auto is_turned) HWY_ATTR {
        const auto get = [&](size_t i, size_t part)
                             HWY_ATTR { return Load(d, at + i * quarter + part * lanes); };
        const auto put = [&](size_t i, size_t turns, Vec<D> re, Vec<D> im) HWY_ATTR {
            if (is_turned && turns)
                multiply_lanes(in_all_lanes(d, turn[turns * turn_step]),
                               in_all_lanes(d, turn[turns * turn_step + 1]), re, im);
            Store(re, d, at + i * quarter);
            Store(im, d, at + i * quarter + lanes);
        };
        const auto a_re = Add(get(0, 0), get(2, 0)), b_re = Sub(get(0, 0), get(2, 0));
        const auto a_im = Add(get(0, 1), get(2, 1)), b_im = Sub(get(0, 1), get(2, 1));
        const auto c_re = Add(get(1, 0), get(3, 0)), e_re = Sub(get(1, 0), get(3, 0));
        const auto c_im = Add(get(1, 1), get(3, 1)), e_im = Sub(get(1, 1), get(3, 1));
        put(0, 0, Add(a_re, c_re), Add(a_im, c_im));
        put(1, 2, Sub(a_re, c_re), Sub(a_im, c_im));
        put(2, 1, Add(b_re, e_im), Sub(b_im, e_re));
        put(3, 3, Sub(b_re, e_im), Add(b_im, e_re));
    };

    // Decimation in frequency. Long transforms go depth first, to stay in the nearest cache.
    constexpr size_t cached = 512;
    TFromD<D>* const end = values + size * pair;
    const Factor* const turns = tables.turns.data();
    size_t span = size;
    for (; span >= 4; span /= 4) {
        const size_t quarter = span / 4 * pair, step = 2 * tables.places.size() / span;
        for (TFromD<D>* block = values; block < end; block += 4 * quarter) {
            radix_4(block, quarter, turns, 0, std::false_type());
            for (size_t k = 1; k < span / 4; ++k)
                radix_4(block + k * pair, quarter, turns, k * step, std::true_type());
        }
        if (size > cached) {
            for (size_t i = 0; i < 4; ++i)
                transform_lanes(d, tables, values + i * quarter, size / 4);
            return;
        }
    }
    for (TFromD<D>* at = values; span == 2 && at < end; at += 2 * pair) {
        for (size_t part = 0; part < pair; part += lanes) {
            const auto first = Load(d, at + part), second = Load(d, at + pair + part);
            Store(Add(first, second), d, at + part);
            Store(Sub(first, second), d, at + pair + part);
        }
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
