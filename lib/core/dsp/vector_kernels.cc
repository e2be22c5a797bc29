// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/vector_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/vector_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

// Two vectors at a time, which hides the latency of each chain.
using Floats = CappedTag<float, widest_vector / 2>;

size_t index_of_least_simd(const float* values, size_t count)
{
    const Floats d;
    const size_t lanes = Lanes(d);
    auto even = LoadU(d, values), odd = LoadU(d, values + lanes);
    for (size_t i = 2 * lanes; i < count; i += 2 * lanes) {
        even = Min(even, LoadU(d, values + i));
        odd = Min(odd, LoadU(d, values + i + lanes));
    }
    const auto least = MinOfLanes(d, Min(even, odd));
    // No early exit: a mispredicted branch costs more than the rest of the scan.
    auto first = Set(d, count - 1), index = Iota(d, 0);
    for (size_t i = 0; i < count; i += lanes, index = Add(index, Set(d, lanes)))
        first = Min(first, IfThenElse(Eq(LoadU(d, values + i), least), index, Set(d, count)));
    return static_cast<int>(GetLane(MinOfLanes(d, first)));
}

/// Counts the values ahead of each. That has no branch, and no step waits for the last.
void sort_indices_simd(const float* values, int* order)
{
    const Floats d;
    for (size_t first = 0; first < widest_vector; first += Lanes(d)) {
        const auto own = LoadU(d, values + first), indices = Iota(d, first);
        const RebindToSigned<Floats> whole;
        auto ahead = Zero(whole);
#pragma GCC unroll 16
        for (size_t i = 0; i < widest_vector; ++i) {
            const auto other = Set(d, values[i]);
            const auto leads = Or(Lt(other, own), And(Eq(other, own), Lt(Set(d, i), indices)));
            ahead = Sub(ahead, VecFromMask(whole, RebindMask(whole, leads)));
        }
        HWY_ALIGN int32_t places[widest_vector];
        Store(ahead, whole, places);
        for (size_t lane = 0; lane < Lanes(d); ++lane)
            order[places[lane]] = first + lane;
    }
}

float dot_simd(const float* first, const float* second, size_t count)
{
    const Floats d;
    const size_t lanes = Lanes(d);
    auto even = Zero(d), odd = Zero(d);
    for (size_t i = 0; i < count; i += 2 * lanes) {
        even = MulAdd(LoadU(d, first + i), LoadU(d, second + i), even);
        odd = MulAdd(LoadU(d, first + i + lanes), LoadU(d, second + i + lanes), odd);
    }
    return GetLane(SumOfLanes(d, Add(even, odd)));
}

void add_weighted_rows_simd(const float* matrix, size_t rows, size_t count, const float* weights,
                            size_t weight_stride, float* sum)
{
    const Floats d;
    const size_t lanes = Lanes(d);
    for (size_t i = 0; i < count; i += 2 * lanes) {
        auto even = LoadU(d, sum + i), odd = LoadU(d, sum + i + lanes);
        auto next_even = Zero(d), next_odd = Zero(d);
        const auto add = [&](size_t row, Vec<Floats>& first, Vec<Floats>& second) HWY_ATTR {
            const auto weight = Set(d, weights[row * weight_stride]);
            first = MulAdd(weight, LoadU(d, matrix + row * count + i), first);
            second = MulAdd(weight, LoadU(d, matrix + row * count + i + lanes), second);
        };
        for (size_t row = 1; row < rows; row += 2) {
            add(row - 1, even, odd);
            add(row, next_even, next_odd);
        }
        if (rows % 2)
            add(rows - 1, even, odd);
        StoreU(Add(even, next_even), d, sum + i);
        StoreU(Add(odd, next_odd), d, sum + i + lanes);
    }
}

void turn_and_split_simd(const float* pairs, size_t rows, size_t count, float a, float b, bool both,
                         float* out)
{
    const auto turn = [&](auto d, size_t at) HWY_ATTR {
        Vec<decltype(d)> real, imaginary;
        LoadInterleaved2(d, pairs + 2 * at, real, imaginary);
        StoreU(NegMulAdd(Set(d, b), imaginary, Mul(Set(d, a), real)), d, out + at);
        if (both)
            StoreU(MulAdd(Set(d, b), real, Mul(Set(d, a), imaginary)), d, out + count + at);
    };
    for (; rows--; pairs += 2 * count, out += both ? 2 * count : count) {
        size_t at = 0;
        for (; at + Lanes(Floats()) <= count; at += Lanes(Floats())) {
            __builtin_prefetch(pairs + 2 * at + 1024);
            turn(Floats(), at);
        }
        for (; at < count; ++at)
            turn(CappedTag<float, 1>(), at);
    }
}

void interleave_halves_simd(const uint8_t* in, size_t rows, size_t count, uint8_t* out)
{
    const CappedTag<uint8_t, 16> d;
    for (; rows--; in += 2 * count, out += 2 * count) {
        __builtin_prefetch(out + 2048, 1);
        size_t at = 0;
        for (; at + Lanes(d) <= count; at += Lanes(d))
            StoreInterleaved2(LoadU(d, in + at), LoadU(d, in + count + at), d, out + 2 * at);
        for (; at < count; ++at)
            out[2 * at] = in[at], out[2 * at + 1] = in[count + at];
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(index_of_least_simd);
HWY_EXPORT(sort_indices_simd);
HWY_EXPORT(dot_simd);
HWY_EXPORT(turn_and_split_simd);
HWY_EXPORT(interleave_halves_simd);
HWY_EXPORT(add_weighted_rows_simd);

size_t index_of_least(const float* values, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(index_of_least_simd)(values, count);
}

void turn_and_split(const float* pairs, size_t rows, size_t count, float a, float b, bool both,
                    float* out)
{
    HWY_DYNAMIC_DISPATCH(turn_and_split_simd)(pairs, rows, count, a, b, both, out);
}

void interleave_halves(const uint8_t* in, size_t rows, size_t count, uint8_t* out)
{
    HWY_DYNAMIC_DISPATCH(interleave_halves_simd)(in, rows, count, out);
}

void sort_indices(const float* values, int* order)
{
    HWY_DYNAMIC_DISPATCH(sort_indices_simd)(values, order);
}

float dot(const float* first, const float* second, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(dot_simd)(first, second, count);
}

void add_weighted_rows(const float* matrix, size_t rows, size_t count, const float* weights,
                       size_t weight_stride, float* sum)
{
    HWY_DYNAMIC_DISPATCH(add_weighted_rows_simd)(matrix, rows, count, weights, weight_stride, sum);
}

} // namespace gr::ud_cdma
#endif
