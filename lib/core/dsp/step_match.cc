// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/flush_denormals.h"
#include "dsp/vector_kernels.h"

#include <gnuradio/ud_cdma/link_search.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/step_match.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;
namespace {

constexpr CappedTag<float, 8> d;
constexpr size_t tile = 512; // places that are correlated at once, in the nearest cache
constexpr size_t run = 32;   // places that share a bound on their energy

/// Four signs in a row, times the first, make one of eight patterns. So each four neighbouring
/// values are summed in those eight ways, and a place then needs a quarter of the additions.
class sign_correlator
{
public:
    sign_correlator(const float* signs, size_t count)
        : d_length(tile + padded(count)), d_rows((patterns + 1) * d_length)
    {
        size_t k = 0;
        for (; k + 4 <= count; k += 4) {
            const auto differs = [&](size_t i) { return size_t(signs[k + i] != signs[k]); };
            const size_t pattern = 4 * differs(1) + 2 * differs(2) + differs(3);
            d_terms.push_back({pattern * d_length + k, signs[k]});
        }
        for (; k < count; ++k) // from a last row, of the values themselves
            d_terms.push_back({patterns * d_length + k, signs[k]});
    }

    /// How many values a tile reads.
    size_t reach() const { return d_length + 3; }

    void correlate(const float* values, float* sums)
    {
        fill_rows(values);
        const size_t lanes = Lanes(d);
        for (size_t i = 0; i < tile; i += 4 * lanes) {
            auto first = Zero(d), second = Zero(d), third = Zero(d), fourth = Zero(d);
            for (const term& each : d_terms) {
                const auto sign = Set(d, each.sign);
                const float* at = d_rows.data() + each.offset + i;
                first = MulAdd(sign, LoadU(d, at), first);
                second = MulAdd(sign, LoadU(d, at + lanes), second);
                third = MulAdd(sign, LoadU(d, at + 2 * lanes), third);
                fourth = MulAdd(sign, LoadU(d, at + 3 * lanes), fourth);
            }
            Store(first, d, sums + i);
            Store(second, d, sums + i + lanes);
            Store(third, d, sums + i + 2 * lanes);
            Store(fourth, d, sums + i + 3 * lanes);
        }
    }

private:
    static constexpr size_t patterns = 8;

    struct term {
        size_t offset;
        float sign;
    };

    void fill_rows(const float* values)
    {
        const size_t length = d_length;
        float* const rows = d_rows.data();
        for (size_t i = 0; i < length; i += Lanes(d)) {
            const auto a = LoadU(d, values + i), b = LoadU(d, values + i + 1);
            const auto c = LoadU(d, values + i + 2), e = LoadU(d, values + i + 3);
            const auto put_four = [&](Vec<decltype(d)> start, float* at) HWY_ATTR {
                Store(Add(start, Add(c, e)), d, at);
                Store(Add(start, Sub(c, e)), d, at + length);
                Store(Sub(start, Sub(c, e)), d, at + 2 * length);
                Store(Sub(start, Add(c, e)), d, at + 3 * length);
            };
            put_four(Add(a, b), rows + i);
            put_four(Sub(a, b), rows + 4 * length + i);
            Store(a, d, rows + patterns * length + i);
        }
    }

    const size_t d_length;
    aligned_floats d_rows;
    std::vector<term> d_terms;
};

float energy_of(const float* real, const float* imag, size_t first, size_t end)
{
    auto sums = Zero(d);
    for (; first + Lanes(d) <= end; first += Lanes(d)) {
        const auto re = LoadU(d, real + first), im = LoadU(d, imag + first);
        sums = Add(sums, MulAdd(re, re, Mul(im, im)));
    }
    float sum = GetLane(SumOfLanes(d, sums));
    for (; first < end; ++first)
        sum += real[first] * real[first] + imag[first] * imag[first];
    return sum;
}

bool any_power_over(const float* real, const float* imag, float limit)
{
    auto most = Zero(d);
    for (size_t i = 0; i < run; i += Lanes(d)) {
        const auto re = Load(d, real + i), im = Load(d, imag + i);
        most = Max(most, MulAdd(re, re, Mul(im, im)));
    }
    return !AllFalse(d, Gt(most, Set(d, limit)));
}

} // namespace

void match_steps_simd(const float* parts, size_t count, const float* signs, size_t length,
                      float threshold, std::vector<step_match>& found)
{
    sign_correlator correlator(signs, length);
    aligned_floats real(count + correlator.reach()), imag(real.size());
#pragma omp simd
    for (size_t n = 0; n < count - 1; ++n) {
        real[n] = parts[2 * n + 2] * parts[2 * n] + parts[2 * n + 3] * parts[2 * n + 1];
        imag[n] = parts[2 * n + 3] * parts[2 * n] - parts[2 * n + 2] * parts[2 * n + 1];
    }
    HWY_ALIGN float sums[2][tile];
    for (size_t first = 0; first < count - length; first += run) {
        if (first % tile == 0) {
            correlator.correlate(&real[first], sums[0]);
            correlator.correlate(&imag[first], sums[1]);
        }
        const float *re = sums[0] + first % tile, *im = sums[1] + first % tile;
        const float shared = energy_of(real.data(), imag.data(), first + run - 1, first + length);
        if (!any_power_over(re, im, threshold * length * shared))
            continue;
        for (size_t i = 0, chip = first; i < run && chip < count - length; ++i, ++chip) {
            const float power = re[i] * re[i] + im[i] * im[i];
            const float most = length * energy_of(real.data(), imag.data(), chip, chip + length);
            if (most > 0 && power > threshold * most)
                found.push_back({chip, power / most, {re[i], im[i]}});
        }
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(match_steps_simd);

std::vector<step_match> match_steps(const std::complex<float>* chips, size_t count,
                                    const float* signs, size_t sign_count, float threshold)
{
    [[maybe_unused]] const flush_denormals guard;
    std::vector<step_match> found;
    const auto* parts = reinterpret_cast<const float*>(chips);
    if (count > sign_count)
        HWY_DYNAMIC_DISPATCH(match_steps_simd)(parts, count, signs, sign_count, threshold, found);
    return found;
}

} // namespace gr::ud_cdma
#endif
