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

/// Unzips `count` vectors log2(count) times, so that each row has every count-th value.
template <typename D, typename Source>
HWY_INLINE void unzip(D d, size_t count, Source source, size_t prefetch, float* HWY_RESTRICT rows)
{
    const size_t lanes = Lanes(d), size = count * lanes;
    HWY_ALIGN float squares[2][widest_vector * widest_vector];
    float *from = squares[0], *to = squares[1];
#pragma GCC unroll 16
    for (size_t row = 0; row < count; ++row) {
        hwy::Prefetch(source(row) + prefetch);
        Store(LoadU(d, source(row)), d, from + row * lanes);
    }
    if constexpr (MaxLanes(D()) > 1) {
#pragma GCC unroll 4
        for (size_t done = 1; done < count; done *= 2) {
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
    for (size_t row = 0; row < count; ++row)
        Store(Load(d, from + row * lanes), d, rows + row * widest_vector);
}

/// Transposes a square of one vector from each symbol.
template <typename D>
HWY_INLINE void transpose_square(D d, const float* chips, size_t length, const uint32_t* symbols,
                                 float* HWY_RESTRICT rows, size_t ahead = symbols_ahead)
{
    unzip(
        d, Lanes(d), [&](size_t row) { return chips + symbols[row] * length; }, ahead * length,
        rows);
}

/// As `transpose`, for neighbours that are so short that a vector holds several.
template <size_t Length>
HWY_INLINE void transpose_neighbours(const float* chips, float* HWY_RESTRICT rows)
{
    const size_t lanes = Lanes(Floats());
    unzip(
        Floats(), Length, [&](size_t row) { return chips + row * lanes; }, symbols_ahead * Length,
        rows);
}

#if HWY_TARGET == HWY_AVX2
/// Here an unzip takes two instructions, so the loads do the step that crosses a vector's halves.
HWY_INLINE void transpose_square(Floats d, const float* chips, size_t length,
                                 const uint32_t* symbols, float* HWY_RESTRICT rows,
                                 size_t ahead = symbols_ahead)
{
    const Half<Floats> half;
    const Repartition<double, Floats> pairs;
    const float* sources[8];
    for (size_t row = 0; row < 8; ++row) {
        sources[row] = chips + symbols[row] * length;
        hwy::Prefetch(sources[row] + ahead * length);
    }
#pragma GCC unroll 2
    for (size_t chip = 0; chip < 8; chip += 4) {
        Vec<Floats> in[4];
        for (size_t row = 0; row < 4; ++row)
            in[row] =
                Combine(d, LoadU(half, sources[row + 4] + chip), LoadU(half, sources[row] + chip));
        const auto finish = [&](Vec<Floats> first, Vec<Floats> second, float* to) HWY_ATTR {
            const auto low = BitCast(pairs, first), high = BitCast(pairs, second);
            Store(BitCast(d, InterleaveLower(pairs, low, high)), d, to);
            Store(BitCast(d, InterleaveUpper(pairs, low, high)), d, to + widest_vector);
        };
        finish(InterleaveLower(d, in[0], in[1]), InterleaveLower(d, in[2], in[3]),
               rows + chip * widest_vector);
        finish(InterleaveUpper(d, in[0], in[1]), InterleaveUpper(d, in[2], in[3]),
               rows + (chip + 2) * widest_vector);
    }
}
#endif

/// Turns a vector of symbols, of `length` floats each, into as many rows, `widest_vector` apart.
/// It goes by the widest squares that a symbol fills, so nothing beyond one is read.
template <size_t Widest = widest_vector>
HWY_INLINE void transpose(const float* chips, size_t length, const uint32_t* symbols, float* rows,
                          size_t ahead = symbols_ahead)
{
    const CappedTag<float, Widest> d;
    if constexpr (Widest > 1)
        if (length < Lanes(d))
            return transpose < Widest == 4 ? 1 : Widest / 2 > (chips, length, symbols, rows, ahead);
    for (size_t lane = 0; lane < Lanes(Floats()); lane += Lanes(d)) {
        for (size_t next = 0; next < length; next += Lanes(d)) {
            const size_t chip = std::min(next, length - Lanes(d));
            transpose_square(d, chips + chip, length, symbols + lane,
                             rows + chip * widest_vector + lane, ahead);
        }
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
