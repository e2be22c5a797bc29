// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/complex_math.h"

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
constexpr CappedTag<float, 16> d;

void multiply(complex* values, const complex* factors, size_t count)
{
    auto* parts = reinterpret_cast<float*>(values);
    const auto* others = reinterpret_cast<const float*>(factors);
    for (size_t i = 0; i < 2 * count; i += 2 * Lanes(d)) {
        Vec<decltype(d)> a, b, c, e;
        LoadInterleaved2(d, parts + i, a, b);
        LoadInterleaved2(d, others + i, c, e);
        StoreInterleaved2(NegMulAdd(b, e, Mul(a, c)), MulAdd(b, c, Mul(a, e)), d, parts + i);
    }
}

/// sums[j] += the sum over t of taps[t * stride] * values[j + t], for j below `count`.
template <size_t count>
void add_filtered(const complex* values, const float* taps, ptrdiff_t tap_count, ptrdiff_t stride,
                  complex* sums)
{
    const auto* in = reinterpret_cast<const float*>(values);
    auto* out = reinterpret_cast<float*>(sums);
    const size_t lanes = Lanes(d);
    for (size_t j = 0; j < 2 * count; j += 2 * lanes) {
        auto first = LoadU(d, out + j), second = LoadU(d, out + j + lanes);
        for (ptrdiff_t t = 0; t < tap_count; ++t) {
            const auto tap = Set(d, taps[t * stride]);
            first = MulAdd(tap, LoadU(d, in + j + 2 * t), first);
            second = MulAdd(tap, LoadU(d, in + j + 2 * t + lanes), second);
        }
        StoreU(first, d, out + j);
        StoreU(second, d, out + j + lanes);
    }
}

/// What both directions need of each run. `frequency` is in cycles a sample.
class runs
{
public:
    runs(const filter_bank& bank, const chip_grid& grid, double frequency)
        : sps(grid.sps), pulse(bank.length / sps), planes(sps * plane), d_bank(bank), d_grid(grid),
          d_frequency(frequency), d_carrier(planes.size())
    {
        for (ptrdiff_t i = 0; i < sps * plane; ++i)
            d_carrier[i % sps * plane + i / sps] = turn(i);
    }

    void move_to(size_t chip)
    {
        const double instant = d_grid.start +
                               sps * (chip + (chip + run / 2.0) * d_grid.clock_offset) +
                               0.5 / d_bank.phases;
        const double whole = std::floor(instant);
        const size_t phase = std::min<size_t>((instant - whole) * d_bank.phases, d_bank.phases - 1);
        taps = d_bank.taps + phase * d_bank.length;
        first = ptrdiff_t(whole) - ptrdiff_t(d_bank.length / 2 - 1);
    }

    /// Calls `pair` with each place in the planes and its sample's number, if that is in the array.
    template <typename Pair>
    void deal(ptrdiff_t samples, Pair pair)
    {
        const ptrdiff_t used = run + pulse - 1;
        const bool inside = first >= 0 && first + used * sps <= samples;
        for (ptrdiff_t p = 0; p < sps; ++p) {
            complex* row = &planes[p * plane];
            for (ptrdiff_t j = 0, at = first + p; j < used; ++j, at += sps)
                if (inside || (at >= 0 && at < samples))
                    pair(row[j], at);
        }
    }

    void clear() { std::fill_n(reinterpret_cast<float*>(planes.data()), 2 * planes.size(), 0.f); }
    void mix() { multiply(planes.data(), d_carrier.data(), planes.size()); }

    complex turn(ptrdiff_t sample) const
    {
        const double cycles = d_frequency * sample;
        return std::polar(1.f, float(2 * M_PI * (cycles - std::floor(cycles))));
    }

    const ptrdiff_t sps, pulse;
    std::vector<complex> planes;
    const float* taps = nullptr;
    ptrdiff_t first = 0; // the run's first sample

private:
    const filter_bank& d_bank;
    const chip_grid& d_grid;
    const double d_frequency;
    std::vector<complex> d_carrier;
};

} // namespace

void read_chips_simd(const filter_bank& bank, const chip_grid& grid, const complex* samples,
                     size_t sample_count, complex* chips, size_t count)
{
    runs now(bank, grid, -grid.frequency);
    for (size_t chip = 0; chip < count; chip += run) {
        now.move_to(chip);
        now.clear();
        now.deal(sample_count, [=](complex& place, ptrdiff_t at) { place = samples[at]; });
        now.mix();
        complex sums[run];
        for (ptrdiff_t p = 0; p < now.sps; ++p)
            add_filtered<run>(&now.planes[p * plane], now.taps + p, now.pulse, now.sps, sums);
        const complex turn = now.turn(now.first);
        for (size_t j = 0; j < std::min<size_t>(run, count - chip); ++j)
            chips[chip + j] = times(sums[j], turn);
    }
}

void add_chips_simd(const filter_bank& bank, const chip_grid& grid, const complex* chips,
                    size_t count, complex* samples, size_t sample_count)
{
    runs now(bank, grid, grid.frequency);
    const ptrdiff_t last = now.pulse - 1;
    for (size_t chip = 0; chip < count; chip += run) {
        now.move_to(chip);
        complex padded[plane + chip_grid::max_pulse];
        const complex turn = now.turn(now.first);
        for (size_t j = 0; j < std::min<size_t>(run, count - chip); ++j)
            padded[last + j] = times(chips[chip + j], turn);
        now.clear();
        for (ptrdiff_t p = 0; p < now.sps; ++p)
            add_filtered<plane>(padded, now.taps + last * now.sps + p, now.pulse, -now.sps,
                                &now.planes[p * plane]);
        now.mix();
        now.deal(sample_count, [=](complex& place, ptrdiff_t at) { samples[at] += place; });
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
