// SPDX-License-Identifier: GPL-3.0-or-later
// Gives each symbol a lane. Highway includes this once for each target.

#if defined(UD_CDMA_TRANSPOSE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UD_CDMA_TRANSPOSE_INL_H
#undef UD_CDMA_TRANSPOSE_INL_H
#else
#define UD_CDMA_TRANSPOSE_INL_H
#endif

#include "dsp/vector_kernels.h"

#include <algorithm>

#include <hwy/cache_control.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

using Floats = CappedTag<float, widest_vector>;

constexpr size_t symbols_ahead = 128; // that are prefetched: the NDA's next batch

/// Transposes a square of one vector from each symbol, by unzipping it log2(lanes) times.
template <typename D>
HWY_INLINE void transpose_square(D d, const float* chips, size_t length, const uint32_t* symbols,
                                 float* HWY_RESTRICT rows)
{
    const size_t lanes = Lanes(d), size = lanes * lanes;
    HWY_ALIGN float squares[2][widest_vector * widest_vector];
    float *from = squares[0], *to = squares[1];
#pragma GCC unroll 16
    for (size_t row = 0; row < lanes; ++row) {
        const float* source = chips + symbols[row] * length;
        hwy::Prefetch(source + symbols_ahead * length);
        Store(LoadU(d, source), d, from + row * lanes);
    }
    if constexpr (MaxLanes(D()) > 1) {
#pragma GCC unroll 4
        for (size_t done = 1; done < lanes; done *= 2) {
#pragma GCC unroll 8
            for (size_t at = 0; at < size / 2; at += lanes) {
                const auto low = Load(d, from + 2 * at), high = Load(d, from + 2 * at + lanes);
                Store(ConcatEven(d, high, low), d, to + at);
                Store(ConcatOdd(d, high, low), d, to + size / 2 + at);
            }
            std::swap(from, to);
        }
    }
#pragma GCC unroll 16
    for (size_t row = 0; row < lanes; ++row)
        Store(Load(d, from + row * lanes), d, rows + row * widest_vector);
}

/// Turns a vector of symbols, of `length` floats each, into as many rows, `widest_vector` apart.
/// It goes by the widest squares that a symbol fills, so nothing beyond one is read.
template <size_t Widest = widest_vector>
HWY_INLINE void transpose(const float* chips, size_t length, const uint32_t* symbols, float* rows)
{
    const CappedTag<float, Widest> d;
    if constexpr (Widest > 1)
        if (length < Lanes(d))
            return transpose < Widest == 4 ? 1 : Widest / 2 > (chips, length, symbols, rows);
    for (size_t lane = 0; lane < Lanes(Floats()); lane += Lanes(d)) {
        for (size_t next = 0; next < length; next += Lanes(d)) {
            const size_t chip = std::min(next, length - Lanes(d));
            transpose_square(d, chips + chip, length, symbols + lane,
                             rows + chip * widest_vector + lane);
        }
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
