// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/complex_math.h"
#include "dsp/vector_kernels.h"

#include <gnuradio/ud_cdma/link_kernels.h>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/chip_grid.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// A run of chips shares one row of the filter bank. Its samples are dealt into a plane for each
// sample of a chip, so that the lanes can go across chips.

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;
namespace {

using complex = std::complex<float>;

constexpr ptrdiff_t run = chip_grid::run, pulse = chip_grid::pulse, plane = run + pulse;
// With 16 lanes nearly every load of the filter straddles two cache lines, and the receiver as a
// whole measures 4% slower.
constexpr CappedTag<float, 8> d;
constexpr CappedTag<uint64_t, 4> whole; // complex numbers, which are only moved
using Floats = Vec<decltype(d)>;
using aligned_complex = std::vector<complex, vector_aligned<complex>>;

const float* floats(const complex* values) { return reinterpret_cast<const float*>(values); }
float* floats(complex* values) { return reinterpret_cast<float*>(values); }

/// out[n] = a[n] * b[n * step], for a `step` of 0 or 1. `count` is whole vectors.
template <ptrdiff_t step>
HWY_INLINE void multiply(const complex* a, const complex* b, ptrdiff_t count, complex* out)
{
#if HWY_TARGET == HWY_SCALAR
    for (ptrdiff_t n = 0; n < count; ++n)
        out[n] = times(a[n], b[n * step]);
#else
    const Floats signs = OddEven(Set(d, 1), Set(d, -1));
    const Floats same = OddEven(Set(d, b->imag()), Set(d, b->real()));
    for (ptrdiff_t i = 0; i < 2 * count; i += Lanes(d)) {
        const Floats x = LoadU(d, floats(a) + i), y = step ? LoadU(d, floats(b) + i) : same;
        StoreU(MulAdd(Reverse2(d, x), Mul(DupOdd(y), signs), Mul(x, DupEven(y))), d,
               floats(out) + i);
    }
#endif
}

/// Row p of `planes` takes the samples p, p + sps and so on.
void deal(const complex* samples, ptrdiff_t sps, complex* planes)
{
    if (sps != 2 && sps != 4) {
        for (ptrdiff_t p = 0; p < sps; ++p)
            for (ptrdiff_t j = 0; j < plane; ++j)
                planes[p * plane + j] = samples[j * sps + p];
        return;
    }
    const auto* in = reinterpret_cast<const uint64_t*>(samples);
    auto* out = reinterpret_cast<uint64_t*>(planes);
    for (ptrdiff_t j = 0; j < plane; j += Lanes(whole)) {
        Vec<decltype(whole)> a, b, c, e;
        if (sps == 2) {
            LoadInterleaved2(whole, in + 2 * j, a, b);
        } else {
            LoadInterleaved4(whole, in + 4 * j, a, b, c, e);
            StoreU(c, whole, out + 2 * plane + j);
            StoreU(e, whole, out + 3 * plane + j);
        }
        StoreU(a, whole, out + j);
        StoreU(b, whole, out + plane + j);
    }
}

/// The inverse of `deal`, for one run.
void collect(const complex* planes, ptrdiff_t sps, complex* samples)
{
    if (sps != 2 && sps != 4) {
        for (ptrdiff_t p = 0; p < sps; ++p)
            for (ptrdiff_t j = 0; j < run; ++j)
                samples[j * sps + p] = planes[p * plane + j];
        return;
    }
    const auto* in = reinterpret_cast<const uint64_t*>(planes);
    auto* out = reinterpret_cast<uint64_t*>(samples);
    for (ptrdiff_t j = 0; j < run; j += Lanes(whole)) {
        const auto a = LoadU(whole, in + j), b = LoadU(whole, in + plane + j);
        if (sps == 2)
            StoreInterleaved2(a, b, whole, out + 2 * j);
        else
            StoreInterleaved4(a, b, LoadU(whole, in + 2 * plane + j),
                              LoadU(whole, in + 3 * plane + j), whole, out + 4 * j);
    }
}

/// out[j] is the sum over `planes` planes and t below `pulse` of
/// taps[p + t * stride] * values[p * plane + j + t], for each j of a run.
/// Bursts are longer than the cache, so it meanwhile fetches `planes` * `run` samples for `later`.
HWY_INLINE void filter(const complex* values, ptrdiff_t planes, const float* taps, ptrdiff_t stride,
                       complex* out, const complex* later)
{
    // Loads cost more than sums. Taps 4 or 8 chips apart meet the same vectors, so they share them.
    constexpr ptrdiff_t apart = 4;
    static_assert(pulse == 3 * apart);
    const ptrdiff_t lanes = Lanes(d);
    for (ptrdiff_t j = 0; j < 2 * run; j += 8 * lanes) {
        // Eight sums, which hide the latency of each.
        Floats a0 = Zero(d), a1 = a0, a2 = a0, a3 = a0, a4 = a0, a5 = a0, a6 = a0, a7 = a0;
        for (ptrdiff_t p = 0; p < planes; ++p) {
#pragma GCC unroll 1
            for (ptrdiff_t t = 0; t < apart; ++t, later += lanes) {
                __builtin_prefetch(later);
                const Floats first = Set(d, taps[p + t * stride]);
                const Floats second = Set(d, taps[p + (t + apart) * stride]);
                const Floats third = Set(d, taps[p + (t + 2 * apart) * stride]);
                const auto add = [&](Floats& sum, ptrdiff_t vector) HWY_ATTR {
                    const float* at = floats(values + p * plane + t) + j + vector * lanes;
                    sum = MulAdd(first, LoadU(d, at), sum);
                    sum = MulAdd(second, LoadU(d, at + 2 * apart), sum);
                    sum = MulAdd(third, LoadU(d, at + 4 * apart), sum);
                };
                add(a0, 0), add(a1, 1), add(a2, 2), add(a3, 3);
                add(a4, 4), add(a5, 5), add(a6, 6), add(a7, 7);
            }
        }
        const auto store = [&](Floats sum, ptrdiff_t vector)
                               HWY_ATTR { Store(sum, d, floats(out) + j + vector * lanes); };
        store(a0, 0), store(a1, 1), store(a2, 2), store(a3, 3);
        store(a4, 4), store(a5, 5), store(a6, 6), store(a7, 7);
    }
}

/// `size` values from number `first` on, of an array with zeros around it. They may be in `spare`.
const complex* with_zeros(const complex* values, ptrdiff_t count, ptrdiff_t first, ptrdiff_t size,
                          complex* spare)
{
    if (first >= 0 && first + size <= count)
        return values + first;
    for (ptrdiff_t i = 0, at = first; i < size; ++i, ++at)
        spare[i] = at >= 0 && at < count ? values[at] : 0;
    return spare;
}

/// What both directions need of each run. `frequency` is in cycles a sample.
class runs
{
public:
    runs(const filter_bank& bank, const chip_grid& grid, double frequency)
        : sps(grid.sps), planes(sps * plane), spare(planes.size()), carrier(planes.size()),
          d_bank(bank), d_grid(grid), d_frequency(frequency)
    {
        const std::complex<double> step = std::polar(1.0, 2 * M_PI * frequency);
        std::complex<double> turned = 1;
        for (complex& value : carrier)
            value = std::exchange(turned, times(turned, step));
    }

    void move_to(ptrdiff_t chip)
    {
        const double instant = d_grid.start +
                               sps * (chip + (chip + run / 2.0) * d_grid.clock_offset) +
                               0.5 / d_bank.phases;
        const double sample = std::floor(instant);
        const size_t phase = (instant - sample) * d_bank.phases;
        taps = d_bank.taps + std::min(phase, d_bank.phases - 1) * d_bank.length;
        first = ptrdiff_t(sample) - ptrdiff_t(d_bank.length / 2 - 1);
    }

    /// The samples of the second run after the one `at` this sample, or any if there is none.
    const complex* ahead(const complex* samples, ptrdiff_t count, ptrdiff_t at) const
    {
        const ptrdiff_t size = run * sps, from = at + 2 * size;
        return from >= 0 && from + size <= count ? samples + from : spare.data();
    }

    /// The carrier at this sample, times the gain.
    complex turn(ptrdiff_t sample) const
    {
        const double cycles = d_frequency * sample;
        return d_grid.gain * std::polar(1.f, float(2 * M_PI * (cycles - std::floor(cycles))));
    }

    const ptrdiff_t sps;
    aligned_complex planes, spare;
    aligned_complex carrier; // over a run's samples, from the phase 0
    const float* taps = nullptr;
    ptrdiff_t first = 0; // the sample that meets the first tap of the run's first chip

private:
    const filter_bank& d_bank;
    const chip_grid& d_grid;
    const double d_frequency;
};

} // namespace

void read_chips_simd(const filter_bank& bank, const chip_grid& grid, const complex* samples,
                     size_t sample_count, complex* chips, size_t count)
{
    runs now(bank, grid, -grid.frequency);
    const ptrdiff_t size = now.planes.size();
    complex *const spare = now.spare.data(), *const planes = now.planes.data();
    for (size_t chip = 0; chip < count; chip += run) {
        now.move_to(chip);
        multiply<1>(with_zeros(samples, sample_count, now.first, size, spare), now.carrier.data(),
                    size, spare);
        deal(spare, now.sps, planes);
        filter(planes, now.sps, now.taps, now.sps, spare,
               now.ahead(samples, sample_count, now.first));

        const complex turn = now.turn(now.first);
        const bool is_last = chip + run > count;
        multiply<0>(spare, &turn, run, is_last ? spare : chips + chip);
        if (is_last)
            std::copy_n(spare, count - chip, chips + chip);
    }
}

// Here the samples are cut into runs, so that each is made once.
void add_chips_simd(const filter_bank& bank, const chip_grid& grid, const complex* chips,
                    size_t count, complex* samples, size_t sample_count)
{
    runs now(bank, grid, grid.frequency);
    const ptrdiff_t sps = now.sps, last = pulse - 1;
    const double period = sps * (1 + grid.clock_offset);
    const auto inside = [=](double at) { return std::clamp<double>(at, 0, sample_count); };
    const ptrdiff_t end = inside(grid.start + count * period + bank.length);
    complex *const spare = now.spare.data(), *const planes = now.planes.data();
    aligned_complex turned(plane);
    for (ptrdiff_t at = inside(grid.start - bank.length); at < end; at += run * sps) {
        const ptrdiff_t chip = std::floor((at - grid.start) / period);
        now.move_to(chip);
        const ptrdiff_t later = std::floor(double(at - now.first) / sps); // in chips
        const complex turn = now.turn(at);
        multiply<0>(with_zeros(chips, count, chip + later - last, plane, spare), &turn, plane,
                    turned.data());
        for (ptrdiff_t p = 0, tap = at - now.first - later * sps; p < sps; ++p, ++tap) {
            const ptrdiff_t next = tap >= sps; // whether this plane lies a chip further
            filter(&turned[next], 1, now.taps + tap + (last - next) * sps, -sps, planes + p * plane,
                   now.ahead(samples, sample_count, at) + p * run);
        }
        collect(planes, sps, spare);
        multiply<1>(spare, now.carrier.data(), run * sps, spare);
        const float* made = floats(spare);
        float* out = floats(samples + at);
        const ptrdiff_t size = 2 * std::min(run * sps, end - at);
#pragma omp simd simdlen(8)
        for (ptrdiff_t i = 0; i < size; ++i)
            out[i] += made[i];
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(read_chips_simd);
HWY_EXPORT(add_chips_simd);

void read_chips(const filter_bank& bank, const chip_grid& grid, const std::complex<float>* samples,
                size_t sample_count, std::complex<float>* chips, size_t count)
{
    HWY_DYNAMIC_DISPATCH(read_chips_simd)(bank, grid, samples, sample_count, chips, count);
}

void add_chips(const filter_bank& bank, const chip_grid& grid, const std::complex<float>* chips,
               size_t count, std::complex<float>* samples, size_t sample_count)
{
    HWY_DYNAMIC_DISPATCH(add_chips_simd)(bank, grid, chips, count, samples, sample_count);
}

} // namespace gr::ud_cdma
#endif
