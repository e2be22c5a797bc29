// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/noise_kernel.h"

#include <gnuradio/ud_cdma/gaussian_noise.h>

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel/noise_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// Two 32-bit words make two normal numbers. The first word's top 31 bits and the second's low 8
// give a uniform number of at least 2^-40, and so a radius of up to 7.4. The second word's other
// bits give an angle within a quarter turn (22 bits), a swap of the axes, and a sign.

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

constexpr size_t generators = gaussian_noise::generators;
using Floats = CappedTag<float, generators>;
using Words = RebindToUnsigned<Floats>;
using Ints = RebindToSigned<Floats>;

HWY_INLINE Vec<Words> next_word(Vec<Words>& a, Vec<Words>& b, Vec<Words>& c, Vec<Words>& d)
{
    const auto result = Add(RotateRight<25>(Add(a, d)), a);
    const auto shifted = ShiftLeft<9>(b);
    c = Xor(c, a);
    d = Xor(d, b);
    b = Xor(b, c);
    a = Xor(a, d);
    c = Xor(c, shifted);
    d = RotateRight<21>(d);
    return result;
}

HWY_INLINE Vec<Floats> scaled(Vec<Words> whole, float factor, float offset)
{
    const Floats f;
    return Add(Mul(ConvertTo(f, BitCast(Ints(), whole)), Set(f, factor)), Set(f, offset));
}

/// Horner's rule, lowest power first. Never fused, as not every target can fuse.
template <typename... Higher>
HWY_INLINE Vec<Floats> polynomial(Vec<Floats> x, float lowest, Higher... higher)
{
    if constexpr (sizeof...(higher) == 0)
        return Set(Floats(), lowest);
    else
        return Add(Mul(polynomial(x, higher...), x), Set(Floats(), lowest));
}

/// -2 log(x), by the series of atanh on a mantissa between 1 / sqrt(2) and sqrt(2).
HWY_INLINE Vec<Floats> squared_radius(Vec<Floats> x)
{
    const Floats f;
    const Ints i;
    const auto exponent = ShiftRight<23>(Sub(BitCast(i, x), BitCast(i, Set(f, 0.70710678f))));
    const auto mantissa = BitCast(f, Sub(BitCast(i, x), ShiftLeft<23>(exponent)));
    const auto ratio = Div(Sub(mantissa, Set(f, 1)), Add(mantissa, Set(f, 1)));
    const auto series = polynomial(Mul(ratio, ratio), -4.0f, -4.0f / 3, -4.0f / 5, -4.0f / 7);
    return Add(Mul(ConvertTo(f, exponent), Set(f, -1.38629436f)), Mul(ratio, series));
}

void draw_normals_simd(uint32_t* state, float* block)
{
    const Floats f;
    const Words w;
    for (size_t lane = 0; lane < generators; lane += Lanes(f)) {
        uint32_t* own = state + lane;
        auto a = LoadU(w, own), b = LoadU(w, own + generators);
        auto c = LoadU(w, own + 2 * generators), d = LoadU(w, own + 3 * generators);
        for (size_t at = lane; at < gaussian_noise::block_size; at += 2 * generators) {
            const auto first = next_word(a, b, c, d), second = next_word(a, b, c, d);
            const auto uniform = Add(scaled(ShiftRight<1>(first), 0x1p-31f, 0),
                                     scaled(And(second, Set(w, 0xff)), 0x1p-39f, 0x1p-40f));
            const auto sign = BitCast(f, And(second, Set(w, 1u << 31)));
            const auto radius = Xor(Sqrt(squared_radius(uniform)), sign);

            const auto steps = And(ShiftRight<8>(second), Set(w, (1 << 22) - 1));
            const auto angle = scaled(steps, 1.57079633f / (1 << 22), -0.78539798f);
            const auto square = Mul(angle, angle);
            const auto sine =
                Mul(angle, polynomial(square, 1.0f, -1.0f / 6, 1.0f / 120, -1.0f / 5040));
            const auto cosine =
                polynomial(square, 1.0f, -1.0f / 2, 1.0f / 24, -1.0f / 720, 1.0f / 40320);

            const auto swap = RebindMask(f, TestBit(second, Set(w, 1 << 30)));
            StoreU(Mul(radius, IfThenElse(swap, sine, cosine)), f, block + at);
            StoreU(Mul(radius, IfThenElse(swap, cosine, sine)), f, block + at + generators);
        }
        StoreU(a, w, own);
        StoreU(b, w, own + generators);
        StoreU(c, w, own + 2 * generators);
        StoreU(d, w, own + 3 * generators);
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(draw_normals_simd);

void draw_normals(uint32_t* state, float* block)
{
    HWY_DYNAMIC_DISPATCH(draw_normals_simd)(state, block);
}

void draw_normals_reference(uint32_t* state, float* block)
{
    constexpr size_t generators = gaussian_noise::generators;
    for (size_t lane = 0; lane < generators; ++lane) {
        uint32_t &a = state[lane], &b = state[lane + generators];
        uint32_t &c = state[lane + 2 * generators], &d = state[lane + 3 * generators];
        const auto next_word = [&] {
            const uint32_t result = ((a + d) << 7 | (a + d) >> 25) + a, shifted = b << 9;
            c ^= a, d ^= b, b ^= c, a ^= d, c ^= shifted, d = d << 11 | d >> 21;
            return result;
        };
        for (size_t at = lane; at < gaussian_noise::block_size; at += 2 * generators) {
            const uint32_t first = next_word(), second = next_word();
            const double uniform = (first >> 1) * 0x1p-31 + ((second & 0xff) + 0.5) * 0x1p-39;
            const double radius = std::sqrt(-2 * std::log(uniform)) * (second >> 31 ? -1 : 1);
            const double angle = (((second >> 8) % (1 << 22) + 0.5) / (1 << 22) - 0.5) * M_PI / 2;
            const bool swap = second >> 30 & 1;
            block[at + (swap ? generators : 0)] = radius * std::cos(angle);
            block[at + (swap ? 0 : generators)] = radius * std::sin(angle);
        }
    }
}

} // namespace gr::ud_cdma
#endif
