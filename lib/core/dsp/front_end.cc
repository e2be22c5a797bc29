// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/denormals.h"

#include <gnuradio/ud_cdma/link_search.h>

#include <algorithm>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/front_end.cc"
#include <hwy/aligned_allocator.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "dsp/lane_fft-inl.h"
#include "dsp/transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;
namespace {

constexpr size_t most_frames = 8; // at once: with more, their bins outgrow the nearest cache
constexpr CappedTag<float, most_frames> d;

/// Gives a lane to each frame, whose first float is at its entry of `starts`.
void load_frames(const float* parts, const uint32_t* starts, const spectrum_frames& frames,
                 float* values)
{
    const size_t lanes = Lanes(d);
    for (size_t first = 0; first < 2 * frames.length; first += lanes) {
        HWY_ALIGN float rows[most_frames * widest_vector];
        transpose_square(d, parts + first, 1, starts, rows);
        for (size_t row = 0; row < lanes; ++row) {
            const auto weight = Set(d, frames.window[(first + row) / 2]);
            Store(Mul(weight, Load(d, rows + row * widest_vector)), d,
                  values + (first + row) * lanes);
        }
    }
}

/// A median is under a limit if more than half the values are, so nothing need be sorted.
Mask<decltype(d)> is_peaked(const float* bins, const std::vector<uint32_t>& places, size_t band,
                            float ratio)
{
    const size_t lanes = Lanes(d), size = places.size();
    const auto power = [&](size_t place) HWY_ATTR {
        const auto re = Load(d, bins + 2 * place * lanes);
        const auto im = Load(d, bins + (2 * place + 1) * lanes);
        return MulAdd(re, re, Mul(im, im));
    };
    auto peak = Zero(d), under = Zero(d);
    for (size_t place = 0; place < size; place += 2)
        peak = Max(peak, Max(power(place), power(place + 1)));
    const auto limit = Div(peak, Set(d, ratio));
    for (size_t k = size - band / 2; k < size - band / 2 + band; ++k)
        under = Add(under, IfThenElseZero(Lt(power(places[k & (size - 1)]), limit), Set(d, 1)));
    return Gt(under, Set(d, band / 2));
}

} // namespace

size_t count_peaked_frames_simd(const float* parts, size_t count, const spectrum_frames& frames,
                                float ratio)
{
    size_t size = 1, peaked = 0;
    while (size < frames.length)
        size *= 2;
    const auto& tables = fft_tables<float>::of(size);
    const size_t lanes = Lanes(d);
    const auto values = hwy::AllocateAligned<float>(2 * size * lanes);
    for (size_t first = 0; first < count; first += lanes) {
        uint32_t starts[most_frames];
        for (size_t lane = 0; lane < lanes; ++lane)
            starts[lane] = 2 * frames.hop * std::min(lane, count - first - 1);
        load_frames(parts + 2 * frames.hop * first, starts, frames, values.get());
        std::fill(values.get() + 2 * frames.length * lanes, values.get() + 2 * size * lanes, 0.f);
        transform_lanes(d, tables, values.get(), size);
        const auto found = is_peaked(values.get(), tables.places, size / frames.sps, ratio);
        peaked += CountTrue(d, And(found, FirstN(d, std::min(lanes, count - first))));
    }
    return peaked;
}

void copy_within_simd(const float* values, size_t count, float least, float most, float* out)
{
#pragma omp simd
    for (size_t i = 0; i < count; ++i) {
        const float value = values[i], size = std::abs(value);
        out[i] = (size > least) & (size < most) ? value : 0;
    }
}

float normalise_simd(const float* parts, size_t count, std::complex<float> offset, float* out)
{
    const size_t lanes = Lanes(d);
    auto even = Set(d, std::numeric_limits<float>::min()), odd = even;
    size_t first = 0;
    for (; first + 2 * lanes <= 2 * count; first += 2 * lanes) {
        even = Max(even, Abs(LoadU(d, parts + first)));
        odd = Max(odd, Abs(LoadU(d, parts + first + lanes)));
    }
    float peak = GetLane(MaxOfLanes(d, Max(even, odd)));
    for (; first < 2 * count; ++first)
        peak = std::max(peak, std::abs(parts[first]));
    const float scale = std::ldexp(0.5f, -std::ilogb(peak));
    const float real = offset.real(), imag = offset.imag();
    const auto offsets = OddEven(Set(d, imag), Set(d, real));
    for (first = 0; lanes > 1 && first + lanes <= 2 * count; first += lanes)
        StoreU(Mul(Sub(LoadU(d, parts + first), offsets), Set(d, scale)), d, out + first);
    for (; first < 2 * count; ++first)
        out[first] = (parts[first] - (first % 2 ? imag : real)) * scale;
    return scale;
}

void run_energies_simd(const float* parts, size_t runs, size_t length, float* energies)
{
    for (size_t run = 0; run < runs; ++run, parts += 2 * length) {
        auto sums = Zero(d);
        for (size_t i = 0; i < 2 * length; i += Lanes(d))
            sums = MulAdd(LoadU(d, parts + i), LoadU(d, parts + i), sums);
        energies[run] = GetLane(SumOfLanes(d, sums));
    }
}

/// In double precision, so that a constant leaves nothing.
std::complex<double> sum_simd(const float* parts, size_t count)
{
    constexpr size_t width = 32; // sums that do not wait for each other
    double sums[width] = {};
    size_t first = 0;
    for (; first + width <= 2 * count; first += width)
        for (size_t i = 0; i < width; ++i)
            sums[i] += parts[first + i];
    for (size_t i = 0; first + i < 2 * count; ++i)
        sums[i] += parts[first + i];
    for (size_t i = 2; i < width; ++i)
        sums[i % 2] += sums[i];
    return {sums[0], sums[1]};
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(count_peaked_frames_simd);
HWY_EXPORT(copy_within_simd);
HWY_EXPORT(normalise_simd);
HWY_EXPORT(run_energies_simd);
HWY_EXPORT(sum_simd);

size_t count_peaked_frames(const std::complex<float>* samples, size_t count,
                           const spectrum_frames& frames, float ratio)
{
    [[maybe_unused]] const denormals_as_zero flushed;
    const size_t whole = count < frames.length ? 0 : (count - frames.length) / frames.hop + 1;
    const auto* parts = reinterpret_cast<const float*>(samples);
    return HWY_DYNAMIC_DISPATCH(count_peaked_frames_simd)(parts, whole, frames, ratio);
}

void copy_within(const float* values, size_t count, float least, float most, float* out)
{
    HWY_DYNAMIC_DISPATCH(copy_within_simd)(values, count, least, most, out);
}

float normalise(const std::complex<float>* values, size_t count, std::complex<float> offset,
                std::complex<float>* out)
{
    [[maybe_unused]] const denormals_as_zero flushed;
    return HWY_DYNAMIC_DISPATCH(normalise_simd)(reinterpret_cast<const float*>(values), count,
                                                offset, reinterpret_cast<float*>(out));
}

void run_energies(const std::complex<float>* samples, size_t runs, size_t length, float* energies)
{
    [[maybe_unused]] const denormals_as_zero flushed;
    const auto* parts = reinterpret_cast<const float*>(samples);
    HWY_DYNAMIC_DISPATCH(run_energies_simd)(parts, runs, length, energies);
}

std::complex<float> dc_offset(const std::complex<float>* samples, size_t count)
{
    constexpr size_t most_parts = 9;
    const size_t parts = std::min(count, most_parts);
    float real[most_parts] = {}, imag[most_parts] = {};
    for (size_t part = 0; part < parts; ++part) {
        const size_t length = count / parts;
        const auto* first = reinterpret_cast<const float*>(samples + part * length);
        const auto mean = HWY_DYNAMIC_DISPATCH(sum_simd)(first, length) / double(length);
        real[part] = mean.real(), imag[part] = mean.imag();
    }
    std::nth_element(real, real + parts / 2, real + parts);
    std::nth_element(imag, imag + parts / 2, imag + parts);
    return {real[parts / 2], imag[parts / 2]};
}

} // namespace gr::ud_cdma
#endif
