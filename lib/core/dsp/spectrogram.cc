// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/flush_denormals.h"
#include "model/checks.h"

#include <gnuradio/ud_cdma/link_search.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/spectrogram.cc"
#include <hwy/aligned_allocator.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "dsp/lane_fft-inl.h"
#include "dsp/transpose-inl.h"

// Each lane has a frame. With SciPy's FFT and NumPy's passes, the powers take 3 times as long.

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;
namespace {

constexpr size_t most_frames = 8; // at once: with more, their bins outgrow the nearest cache
constexpr CappedTag<float, most_frames> d;
using Vector = Vec<decltype(d)>;

/// Transposes the vectors at `from` + `place(i)`, and calls `take(i, vector)` with each result.
template <typename Place, typename Take>
HWY_INLINE void transposed(const float* from, Place place, Take take)
{
    uint32_t places[most_frames];
    for (size_t i = 0; i < Lanes(d); ++i)
        places[i] = place(i);
    HWY_ALIGN float rows[most_frames * widest_vector];
    transpose_square(d, from, 1, places, rows);
    for (size_t i = 0; i < Lanes(d); ++i)
        take(i, Load(d, rows + i * widest_vector));
}

/// The values of a vector of frames, and their FFT.
class frame_lanes
{
public:
    explicit frame_lanes(size_t size)
        : d_size(size), d_tables(fft_tables<float>::of(size)),
          d_values(hwy::AllocateAligned<float>(2 * size * Lanes(d)))
    {
    }

    /// Part 2 n is the real part of value n, and part 2 n + 1 its imaginary part.
    float* part(size_t i) const { return d_values.get() + i * Lanes(d); }
    /// After the transform, the part that is the real part of bin k.
    size_t bin(size_t k) const { return 2 * size_t(d_tables.places[k]); }

    Vector power(size_t real_part) const
    {
        const Vector re = Load(d, part(real_part)), im = Load(d, part(real_part + 1));
        return MulAdd(re, re, Mul(im, im));
    }

    /// Lanes beyond the `used` ones repeat the last frame.
    void transform_frames(const float* parts, size_t used, size_t hop, const float* window)
    {
        const auto start = [=](size_t lane) { return 2 * hop * std::min(lane, used - 1); };
        for (size_t first = 0; first < 2 * d_size; first += Lanes(d))
            transposed(parts + first, start, [&](size_t i, Vector values) HWY_ATTR {
                Store(Mul(values, Set(d, window[(first + i) / 2])), d, part(first + i));
            });
        transform();
    }

    void transform()
    {
        const size_t rest = d_size / d_tables.odd;
        for (size_t n = 0; d_tables.odd > 1 && n < rest; ++n)
            odd_stage(n, rest);
        for (size_t first = 0; first < d_size; first += rest)
            transform_lanes(d, d_tables, part(2 * first), rest);
    }

private:
    /// The first stage, of an odd radix, on the values n, n + rest, and so on: a plain DFT.
    void odd_stage(size_t n, size_t rest)
    {
        const size_t odd = d_tables.odd, lanes = Lanes(d);
        const auto turn = [&](size_t k, Vector& re, Vector& im) HWY_ATTR {
            multiply_lanes(Set(d, d_tables.turns[2 * k]), Set(d, d_tables.turns[2 * k + 1]), re,
                           im);
        };
        HWY_ALIGN float before[2 * short_time_fft::max_odd_factor * most_frames];
        for (size_t i = 0; i < 2 * odd; ++i)
            Store(Load(d, part(2 * (n + i / 2 * rest) + i % 2)), d, before + i * lanes);
        for (size_t q = 0; q < odd; ++q) {
            Vector sum_re = Load(d, before), sum_im = Load(d, before + lanes);
            for (size_t i = 1, k = q; i < odd; ++i, k += k + q < odd ? q : q - odd) {
                Vector re = Load(d, before + 2 * i * lanes);
                Vector im = Load(d, before + (2 * i + 1) * lanes);
                turn(k * rest, re, im);
                sum_re = Add(sum_re, re), sum_im = Add(sum_im, im);
            }
            turn(q * n, sum_re, sum_im);
            Store(sum_re, d, part(2 * (n + q * rest)));
            Store(sum_im, d, part(2 * (n + q * rest) + 1));
        }
    }

    const size_t d_size;
    const fft_tables<float>& d_tables;
    const hwy::AlignedFreeUniquePtr<float[]> d_values;
};

/// Calls `take(spectra, first frame, how many)` for each vector of frames.
template <typename Take>
void for_spectra(const float* parts, size_t frames, size_t hop, const std::vector<float>& window,
                 Take take)
{
    [[maybe_unused]] const flush_denormals guard;
    frame_lanes spectra(window.size());
    for (size_t first = 0; first < frames; first += Lanes(d)) {
        const size_t used = std::min(Lanes(d), frames - first);
        spectra.transform_frames(parts + 2 * hop * first, used, hop, window.data());
        take(spectra, first, used);
    }
}

} // namespace

void frame_powers_simd(const float* parts, size_t frames, size_t hop,
                       const std::vector<float>& window, float* out)
{
    const size_t size = window.size(), lanes = Lanes(d);
    const auto write = [&](const frame_lanes& spectra, size_t first, size_t used) HWY_ATTR {
        for (size_t i = 0; i < 2 * size; i += 2)
            Store(spectra.power(i), d, spectra.part(i));
        for (size_t k = 0; k < size; k += lanes)
            transposed(
                spectra.part(0), [&](size_t i) { return spectra.bin(k + i) * lanes; },
                [&](size_t lane, Vector powers) HWY_ATTR {
                    if (lane < used)
                        StoreU(powers, d, out + (first + lane) * size + k);
                });
    };
    for_spectra(parts, frames, hop, window, write);
}

/// A median is under a limit if more than half the values are, so nothing need be sorted.
size_t count_peaked_simd(const float* parts, size_t frames, size_t hop,
                         const std::vector<float>& window, size_t band, float ratio)
{
    const size_t size = window.size();
    size_t peaked = 0;
    const auto count = [&](const frame_lanes& spectra, size_t, size_t used) HWY_ATTR {
        Vector peak = Zero(d), under = Zero(d);
        for (size_t i = 0; i < 2 * size; i += 4)
            peak = Max(peak, Max(spectra.power(i), spectra.power(i + 2)));
        const Vector limit = Div(peak, Set(d, ratio));
        for (size_t k = (size - band) / 2; k < (size + band) / 2; ++k)
            under = Add(under, IfThenElseZero(Lt(spectra.power(spectra.bin(k)), limit), Set(d, 1)));
        peaked += CountTrue(d, And(Gt(under, Set(d, band / 2)), FirstN(d, used)));
    };
    for_spectra(parts, frames, hop, window, count);
    return peaked;
}

/// An FFT is its inverse, if real and imaginary parts change places before and after it.
void subtract_cells_simd(const float* parts, size_t frames, size_t hop,
                         const std::vector<float>& window, const float* shares, float* out)
{
    const size_t size = window.size(), lanes = Lanes(d);
    std::vector<float> weights(2 * size);
    for (size_t i = 0; i < 2 * size; ++i)
        weights[i] = window[i / 2] * hop / size;
    frame_lanes taken(size);
    const auto subtract = [&](const frame_lanes& spectra, size_t first, size_t used) HWY_ATTR {
        const auto row = [=](size_t lane) { return size * std::min(lane, used - 1); };
        for (size_t k = 0; k < size; k += lanes)
            transposed(shares + first * size + k, row, [&](size_t i, Vector share) HWY_ATTR {
                for (size_t part = 0; part < 2; ++part)
                    Store(Mul(share, Load(d, spectra.part(spectra.bin(k + i) + part))), d,
                          taken.part(2 * (k + i) + 1 - part));
            });
        taken.transform();
        for (size_t n = 0; n < 2 * size; n += lanes)
            transposed(
                taken.part(0),
                [&](size_t i) { return (taken.bin((n + i) / 2) + 1 - (n + i) % 2) * lanes; },
                [&](size_t lane, Vector values) HWY_ATTR {
                    float* at = out + 2 * hop * (first + std::min(lane, used - 1)) + n;
                    if (lane < used)
                        StoreU(NegMulAdd(values, LoadU(d, &weights[n]), LoadU(d, at)), d, at);
                });
    };
    for_spectra(parts, frames, hop, window, subtract);
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(frame_powers_simd);
HWY_EXPORT(count_peaked_simd);
HWY_EXPORT(subtract_cells_simd);

short_time_fft::short_time_fft(const float* window, size_t length, size_t hop)
    : d_window(window, window + length), d_hop(hop)
{
    if (!length || length % 8 || fft_tables<float>::of(length).odd > max_odd_factor)
        refuse("length", length, "must be 8 or a higher power of 2, times at most 31");
    if (!hop || hop > 1 << 24)
        refuse("hop", hop, "must be from 1 to 2^24");
}

void short_time_fft::powers(const std::complex<float>* samples, size_t count, float* out) const
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    HWY_DYNAMIC_DISPATCH(frame_powers_simd)(parts, frames(count), d_hop, d_window, out);
}

size_t short_time_fft::count_peaked(const std::complex<float>* samples, size_t count, size_t band,
                                    float ratio) const
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    return HWY_DYNAMIC_DISPATCH(count_peaked_simd)(parts, frames(count), d_hop, d_window,
                                                   std::min(band, length()), ratio);
}

void short_time_fft::subtract(const float* shares, std::complex<float>* samples, size_t count) const
{
    auto* out = reinterpret_cast<float*>(samples);
    const std::vector<float> before(out, out + 2 * count); // as the frames overlap
    HWY_DYNAMIC_DISPATCH(subtract_cells_simd)
    (before.data(), frames(count), d_hop, d_window, shares, out);
}

} // namespace gr::ud_cdma
#endif
