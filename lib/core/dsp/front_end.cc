// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/flush_denormals.h"

#include <gnuradio/ud_cdma/link_search.h>

#include <algorithm>
#include <cstring>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/front_end.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;
namespace {

constexpr CappedTag<float, 8> d;

} // namespace

void copy_within_simd(const float* values, size_t count, float least, float most, float* out)
{
#pragma omp simd
    for (size_t i = 0; i < count; ++i) {
        const float value = values[i], size = std::abs(value);
        out[i] = ((size > least) & (size < most)) ? value : 0;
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

/// Floats that are not negative are in the order of their bits, which are found one by one.
void row_medians_simd(const float* values, size_t rows, size_t length, float* medians)
{
    std::vector<int32_t> row(length);
    for (size_t r = 0; r < rows; ++r) {
        std::memcpy(row.data(), values + r * length, length * sizeof(float));
        int32_t median = 0;
        for (int32_t bit = 1 << 30; bit; bit /= 2) {
            uint32_t under = 0;
            for (const int32_t value : row)
                under += value < (median | bit);
            median |= under <= length / 2 ? bit : 0;
        }
        std::memcpy(medians + r, &median, sizeof(float));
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
namespace {

double median(std::vector<double> values)
{
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

/// Wild values count as the median of all, since there may be one in every part.
float median_of_means(const std::vector<double>& values, size_t parts)
{
    constexpr double wild = 20; // median deviations: 13 standard ones, which noise never reaches
    const double middle = median(values);
    std::vector<double> distances, means(parts);
    for (const double value : values)
        distances.push_back(std::abs(value - middle));
    const double limit = wild * median(distances);
    const size_t each = values.size() / parts;
    for (size_t i = 0; i < values.size(); ++i)
        means[i / each] += (distances[i] > limit ? middle : values[i]) / each;
    return median(means);
}

} // namespace

HWY_EXPORT(copy_within_simd);
HWY_EXPORT(normalise_simd);
HWY_EXPORT(run_energies_simd);
HWY_EXPORT(row_medians_simd);
HWY_EXPORT(sum_simd);

void copy_within(const float* values, size_t count, float least, float most, float* out)
{
    HWY_DYNAMIC_DISPATCH(copy_within_simd)(values, count, least, most, out);
}

float normalise(const std::complex<float>* values, size_t count, std::complex<float> offset,
                std::complex<float>* out)
{
    [[maybe_unused]] const flush_denormals guard;
    return HWY_DYNAMIC_DISPATCH(normalise_simd)(reinterpret_cast<const float*>(values), count,
                                                offset, reinterpret_cast<float*>(out));
}

void run_energies(const std::complex<float>* samples, size_t runs, size_t length, float* energies)
{
    [[maybe_unused]] const flush_denormals guard;
    const auto* parts = reinterpret_cast<const float*>(samples);
    HWY_DYNAMIC_DISPATCH(run_energies_simd)(parts, runs, length, energies);
}

void row_medians(const float* values, size_t rows, size_t length, float* medians)
{
    HWY_DYNAMIC_DISPATCH(row_medians_simd)(values, rows, length, medians);
}

std::complex<float> dc_offset(const std::complex<float>* samples, size_t count)
{
    if (!count)
        return 0;
    const size_t parts = std::min<size_t>(count, 9), pieces = std::min<size_t>(count / parts, 9);
    const size_t length = count / (parts * pieces);
    std::vector<double> real, imag;
    for (size_t i = 0; i < parts * pieces; ++i) {
        const auto* first = reinterpret_cast<const float*>(samples + i * length);
        const auto mean = HWY_DYNAMIC_DISPATCH(sum_simd)(first, length) / double(length);
        real.push_back(mean.real()), imag.push_back(mean.imag());
    }
    return {median_of_means(real, parts), median_of_means(imag, parts)};
}

} // namespace gr::ud_cdma
#endif
