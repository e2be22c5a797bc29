// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/vector_kernels.h"

#include <gnuradio/ud_cdma/link_kernels.h>

#include <algorithm>
#include <cmath>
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

constexpr ptrdiff_t run = chip_grid::run, plane = run + chip_grid::max_pulse;
// With 16 lanes nearly every load of the filter would straddle two cache lines, which is slower.
constexpr CappedTag<float, 8> d;
constexpr CappedTag<uint64_t, 4> whole; // complex numbers, which are only moved
using Floats = Vec<decltype(d)>;

/// Complex numbers, with their real and their imaginary parts apart.
struct parts {
    explicit parts(size_t count) : real(count), imag(count) {}
    aligned_floats real, imag;
};

/// Gives a + jb times c + je.
HWY_INLINE void multiply(Floats& a, Floats& b, Floats c, Floats e)
{
    const Floats real = NegMulAdd(b, e, Mul(a, c));
    b = MulAdd(b, c, Mul(a, e));
    a = real;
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
HWY_INLINE void filter(const float* values, const float* others, ptrdiff_t planes,
                       const float* taps, ptrdiff_t pulse, ptrdiff_t stride, parts& out)
{
    const size_t lanes = Lanes(d);
    for (size_t j = 0; j < run; j += 4 * lanes) {
        // Eight sums, which hide the latency of each.
        Floats a0 = Zero(d), a1 = a0, a2 = a0, a3 = a0, b0 = a0, b1 = a0, b2 = a0, b3 = a0;
        for (ptrdiff_t p = 0; p < planes; ++p) {
            for (ptrdiff_t t = 0; t < pulse; ++t) {
                const Floats tap = Set(d, taps[p + t * stride]);
                const float *a = values + p * plane + j + t, *b = others + p * plane + j + t;
                a0 = MulAdd(tap, LoadU(d, a), a0);
                a1 = MulAdd(tap, LoadU(d, a + lanes), a1);
                a2 = MulAdd(tap, LoadU(d, a + 2 * lanes), a2);
                a3 = MulAdd(tap, LoadU(d, a + 3 * lanes), a3);
                b0 = MulAdd(tap, LoadU(d, b), b0);
                b1 = MulAdd(tap, LoadU(d, b + lanes), b1);
                b2 = MulAdd(tap, LoadU(d, b + 2 * lanes), b2);
                b3 = MulAdd(tap, LoadU(d, b + 3 * lanes), b3);
            }
        }
        float *a = &out.real[j], *b = &out.imag[j];
        Store(a0, d, a), Store(a1, d, a + lanes);
        Store(a2, d, a + 2 * lanes), Store(a3, d, a + 3 * lanes);
        Store(b0, d, b), Store(b1, d, b + lanes);
        Store(b2, d, b + 2 * lanes), Store(b3, d, b + 3 * lanes);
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

/// Bursts are longer than the cache, and a run's sums take as long as the next one's samples.
HWY_INLINE void prefetch(const complex* samples, size_t count, ptrdiff_t at)
{
    if (size_t(at) < count)
        __builtin_prefetch(samples + at);
}

/// What both directions need of each run. `frequency` is in cycles a sample.
class runs
{
public:
    runs(const filter_bank& bank, const chip_grid& grid, double frequency)
        : sps(grid.sps), pulse(bank.length / sps), planes(sps * plane), spare(planes.size()),
          d_bank(bank), d_grid(grid), d_frequency(frequency), d_carrier(planes.size())
    {
        const std::complex<double> step = std::polar(1.0, 2 * M_PI * frequency);
        std::complex<double> carrier = 1;
        for (ptrdiff_t j = 0; j < plane; ++j) {
            for (ptrdiff_t p = 0; p < sps; ++p, carrier *= step) {
                d_carrier.real[p * plane + j] = carrier.real();
                d_carrier.imag[p * plane + j] = carrier.imag();
            }
        }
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

    /// Multiplies by the carrier at this place in the planes, if it has the phase 0 at their start.
    HWY_INLINE void mix(Floats& real, Floats& imag, ptrdiff_t place) const
    {
        multiply(real, imag, Load(d, &d_carrier.real[place]), Load(d, &d_carrier.imag[place]));
    }

    complex turn(ptrdiff_t sample) const
    {
        const double cycles = d_frequency * sample;
        return std::polar(1.f, float(2 * M_PI * (cycles - std::floor(cycles))));
    }

    const ptrdiff_t sps, pulse;
    std::vector<complex, vector_aligned<complex>> planes, spare;
    const float* taps = nullptr;
    ptrdiff_t first = 0; // the sample that meets the first tap of the run's first chip

private:
    const filter_bank& d_bank;
    const chip_grid& d_grid;
    const double d_frequency;
    parts d_carrier;
};

} // namespace

void read_chips_simd(const filter_bank& bank, const chip_grid& grid, const complex* samples,
                     size_t sample_count, complex* chips, size_t count)
{
    runs now(bank, grid, -grid.frequency);
    const ptrdiff_t size = now.planes.size();
    parts mixed(size), sums(run);
    for (size_t chip = 0; chip < count; chip += run) {
        now.move_to(chip);
        deal(with_zeros(samples, sample_count, now.first, size, now.spare.data()), now.sps,
             now.planes.data());
        for (ptrdiff_t i = 0; i < size; i += Lanes(d)) {
            Floats real, imag;
            LoadInterleaved2(d, reinterpret_cast<const float*>(&now.planes[i]), real, imag);
            now.mix(real, imag, i);
            prefetch(samples, sample_count, now.first + size + i);
            Store(real, d, &mixed.real[i]);
            Store(imag, d, &mixed.imag[i]);
        }
        filter(mixed.real.data(), mixed.imag.data(), now.sps, now.taps, now.pulse, now.sps, sums);

        const complex turn = now.turn(now.first);
        const bool is_last = chip + run > count;
        complex* out = is_last ? now.spare.data() : chips + chip;
        for (ptrdiff_t j = 0; j < run; j += Lanes(d)) {
            Floats real = Load(d, &sums.real[j]), imag = Load(d, &sums.imag[j]);
            multiply(real, imag, Set(d, turn.real()), Set(d, turn.imag()));
            StoreInterleaved2(real, imag, d, reinterpret_cast<float*>(out + j));
        }
        if (is_last)
            std::copy_n(out, count - chip, chips + chip);
    }
}

// Here the samples are cut into runs, so that each is made once.
void add_chips_simd(const filter_bank& bank, const chip_grid& grid, const complex* chips,
                    size_t count, complex* samples, size_t sample_count)
{
    runs now(bank, grid, grid.frequency);
    const ptrdiff_t sps = now.sps, last = now.pulse - 1;
    const double period = sps * (1 + grid.clock_offset);
    const auto inside = [=](double at) { return std::clamp<double>(at, 0, sample_count); };
    const ptrdiff_t end = inside(grid.start + count * period + bank.length);
    parts turned(plane), sums(run);
    for (ptrdiff_t at = inside(grid.start - bank.length); at < end; at += run * sps) {
        const ptrdiff_t chip = std::floor((at - grid.start) / period);
        now.move_to(chip);
        const ptrdiff_t later = std::floor(double(at - now.first) / sps); // in chips
        const complex* near =
            with_zeros(chips, count, chip + later - last, plane, now.spare.data());
        const complex turn = now.turn(at);
        for (ptrdiff_t j = 0; j < plane; j += Lanes(d)) {
            Floats real, imag;
            LoadInterleaved2(d, reinterpret_cast<const float*>(near + j), real, imag);
            multiply(real, imag, Set(d, turn.real()), Set(d, turn.imag()));
            Store(real, d, &turned.real[j]);
            Store(imag, d, &turned.imag[j]);
        }

        for (ptrdiff_t p = 0, tap = at - now.first - later * sps; p < sps; ++p, ++tap) {
            const ptrdiff_t next = tap >= sps; // whether this plane lies a chip further
            filter(&turned.real[next], &turned.imag[next], 1, now.taps + tap + (last - next) * sps,
                   now.pulse, -sps, sums);
            for (ptrdiff_t j = 0; j < run; j += Lanes(d)) {
                Floats real = Load(d, &sums.real[j]), imag = Load(d, &sums.imag[j]);
                now.mix(real, imag, p * plane + j);
                prefetch(samples, sample_count, at + (sps + p) * run + j);
                StoreInterleaved2(real, imag, d,
                                  reinterpret_cast<float*>(&now.planes[p * plane + j]));
            }
        }
        collect(now.planes.data(), sps, now.spare.data());
        const auto* made = reinterpret_cast<const float*>(now.spare.data());
        auto* out = reinterpret_cast<float*>(samples + at);
        const ptrdiff_t floats = 2 * std::min(run * sps, end - at);
#pragma omp simd
        for (ptrdiff_t i = 0; i < floats; ++i)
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
