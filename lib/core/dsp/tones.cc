// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/complex_math.h"
#include "dsp/flush_denormals.h"
#include "dsp/vector_kernels.h"

#include <gnuradio/ud_cdma/link_search.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/tones.cc"
#include <hwy/aligned_allocator.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "dsp/lane_fft-inl.h"

// A window is two hops, and each hop serves two windows. If the hops have the Fourier sums A and B
// and the energies a and b, the window's score |A + B|² / (a + b) is at most |A|² / a + |B|² / b.
// So one short FFT of each hop, in 16 bits and with a reference in each lane, rules out nearly all
// frequencies. The few that it leaves are summed exactly.

#ifndef UD_CDMA_TONES_SHARED
#define UD_CDMA_TONES_SHARED
namespace gr::ud_cdma {
namespace {

using complex = std::complex<float>;

constexpr size_t hop = tone_search::hop, window = tone_search::window;
constexpr size_t group = 16; // references, whose bins just fit in the nearest cache

struct tone_candidate {
    size_t window, reference;
    int bound; // on its score, in any unit
    size_t half_bin;
};

/// Of a real part among the rounded references. The imaginary one is `group` after it.
size_t place_of(size_t reference, size_t chip, size_t period)
{
    return (reference / group * (period + hop) + chip) * 2 * group + reference % group;
}

} // namespace
} // namespace gr::ud_cdma
#endif

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;
namespace {

constexpr CappedTag<int16_t, group> d;
using Shorts = Vec<decltype(d)>;

// Each hop is scaled to this norm, so no bin can pass sqrt(hop) times it, and no bound 2^15.
constexpr float hop_norm = 704;
constexpr float bound_unit = 2 * hop_norm * hop_norm / 32768; // what a score of 1 becomes

void round_hop(const complex* chips, twice_16_bits* rounded)
{
    const auto* parts = reinterpret_cast<const float*>(chips);
    const float energy = dot(parts, parts, 2 * hop);
    const CappedTag<float, 8> floats;
    const RebindToUnsigned<decltype(floats)> words;
    const auto scale = Set(floats, energy > 0 ? hop_norm / std::sqrt(energy) : 0);
    for (size_t i = 0; i < 2 * hop; i += Lanes(floats)) {
        const auto whole = NearestInt(Mul(scale, LoadU(floats, parts + i)));
        const auto high = ShiftLeft<16>(BitCast(words, whole));
        StoreU(Or(high, ShiftRight<16>(high)), words, rounded + i);
    }
}

/// The spectrum of the chips times the references, which have a group's real parts and then its
/// imaginary parts for each chip. The FFT's first stage is done on the products as they are made.
void transform_hop(const twice_16_bits* chips, const int16_t* references,
                   const fft_tables<twice_16_bits>& tables, int16_t* bins)
{
    const size_t lanes = Lanes(d), half = hop / 2;
    const auto multiply = [&](const twice_16_bits* factor, Shorts& re, Shorts& im) HWY_ATTR {
        multiply_lanes(in_all_lanes(d, factor[0]), in_all_lanes(d, factor[1]), re, im);
    };
    const auto product = [&](size_t n, Shorts& re, Shorts& im) HWY_ATTR {
        re = LoadU(d, references + 2 * n * group), im = LoadU(d, references + (2 * n + 1) * group);
        multiply(chips + 2 * n, re, im);
    };
    const twice_16_bits* const turns = tables.turns.data();
    int16_t *const even = bins, *const odd = bins + 2 * half * lanes;
    for (size_t n = 0; n < half; ++n) {
        Shorts re, im, later_re, later_im;
        product(n, re, im), product(n + half, later_re, later_im);
        Store(Add(re, later_re), d, even + 2 * n * lanes);
        Store(Add(im, later_im), d, even + (2 * n + 1) * lanes);
        re = Sub(re, later_re), im = Sub(im, later_im);
        multiply(turns + 2 * n, re, im);
        Store(re, d, odd + 2 * n * lanes);
        Store(im, d, odd + (2 * n + 1) * lanes);
    }
    for (int16_t* part : {odd, even})
        transform_lanes(d, tables, part, half);
}

HWY_INLINE Shorts power_of(Shorts re, Shorts im)
{
    return Add(MulFixedPoint15(re, re), MulFixedPoint15(im, im));
}

/// Adds each half bin's power to the last hop's in `powers`, which it then replaces. Where any of
/// a bin's sums is over `least`, it keeps the bin's number and its two vectors. Gives how many.
HWY_NOINLINE size_t add_to_last_hop(const int16_t* bins, const uint32_t* places, int16_t* powers,
                                    int16_t least, uint16_t* numbers, int16_t* sums)
{
    const size_t lanes = Lanes(d);
    const Shorts limit = Set(d, least);
    Shorts re = Load(d, bins), im = Load(d, bins + lanes);
    size_t kept = 0;
#pragma GCC unroll 2
    for (size_t k = 0; k < hop; ++k, powers += 2 * lanes) {
        const int16_t* next = bins + size_t(places[(k + 1) % hop]) * 2 * lanes;
        const Shorts next_re = Load(d, next), next_im = Load(d, next + lanes);
        // A tone midway has opposite signs in its two bins. Their difference keeps 81% of it, and
        // has twice the noise.
        const Shorts own = power_of(re, im), on = Add(own, own);
        const Shorts between = power_of(Sub(re, next_re), Sub(im, next_im));
        const Shorts first = Add(on, Load(d, powers));
        const Shorts second = Add(between, Load(d, powers + lanes));
        Store(on, d, powers);
        Store(between, d, powers + lanes);
        if (HWY_UNLIKELY(!AllFalse(d, Gt(Max(first, second), limit)))) {
            Store(first, d, sums + 2 * kept * lanes);
            Store(second, d, sums + (2 * kept + 1) * lanes);
            numbers[kept++] = k;
        }
        re = next_re, im = next_im;
    }
    return kept;
}

} // namespace

void tone_candidates_simd(const complex* chips, size_t hops, const int16_t* rounded_references,
                          size_t references, size_t period, float threshold,
                          std::vector<tone_candidate>& found)
{
    const auto& tables = fft_tables<twice_16_bits>::of(hop);
    const auto least = int16_t(std::min<float>(threshold * bound_unit, INT16_MAX));
    const size_t lanes = Lanes(d), size = 2 * hop * lanes;
    const auto memory = hwy::AllocateAligned<int16_t>(3 * size);
    int16_t *const bins = memory.get(), *const powers = bins + size, *const sums = powers + size;
    std::fill_n(powers, size, 0);
    const auto rounded = hwy::AllocateAligned<twice_16_bits>(2 * hop * hops);
    for (size_t h = 0; h < hops; ++h)
        round_hop(chips + h * hop, &rounded[2 * hop * h]);

    for (size_t first = 0; first < references; first += lanes) {
        const int16_t* own = rounded_references + place_of(first, 0, period);
        for (size_t h = 0; h < hops; ++h) {
            uint16_t numbers[hop];
            transform_hop(&rounded[2 * hop * h], own + h * hop % period * 2 * group, tables, bins);
            const size_t kept = add_to_last_hop(bins, tables.places.data(), powers,
                                                h ? least : INT16_MAX, numbers, sums);
            for (size_t i = 0; i < 2 * kept * lanes; ++i)
                if (sums[i] > least && first + i % lanes < references)
                    found.push_back({h - 1, first + i % lanes, sums[i],
                                     2 * numbers[i / lanes / 2] + i / lanes % 2});
        }
    }
}

/// The window is taken as rows. Those are added with a turn for each row, and then the columns.
void tone_powers_simd(const complex* chips, const complex* reference, const size_t* frequencies,
                      size_t count, float* powers)
{
    constexpr size_t columns = 16, steps = tone_search::steps;
    const auto* turns = reinterpret_cast<const complex*>(fft_tables<float>::of(steps).turns.data());
    const CappedTag<float, columns / 2> floats;
    HWY_ALIGN float real[window], imag[window];
    for (size_t n = 0; n < window; n += Lanes(floats)) {
        Vec<decltype(floats)> a, b, re, im;
        LoadInterleaved2(floats, reinterpret_cast<const float*>(chips + n), a, b);
        LoadInterleaved2(floats, reinterpret_cast<const float*>(reference + n), re, im);
        multiply_lanes(a, b, re, im);
        Store(re, floats, real + n);
        Store(im, floats, imag + n);
    }
    for (size_t i = 0; i < count; ++i) {
        HWY_ALIGN float sums[2][columns];
        for (size_t column = 0; column < columns; column += Lanes(floats)) {
            auto sum_re = Zero(floats), sum_im = Zero(floats);
            for (size_t n = 0; n < window; n += columns) {
                const complex turn = turns[n * frequencies[i] % steps];
                auto re = Load(floats, real + n + column), im = Load(floats, imag + n + column);
                multiply_lanes(Set(floats, turn.real()), Set(floats, turn.imag()), re, im);
                sum_re = Add(sum_re, re), sum_im = Add(sum_im, im);
            }
            Store(sum_re, floats, sums[0] + column);
            Store(sum_im, floats, sums[1] + column);
        }
        complex sum = 0;
        for (size_t n = 0; n < columns; ++n)
            sum += times({sums[0][n], sums[1][n]}, turns[n * frequencies[i] % steps]);
        powers[i] = sum.real() * sum.real() + sum.imag() * sum.imag();
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {
namespace {

// Of the threshold, which a bound must pass. A hop's half bins keep 81% to 100% of a tone, and the
// bound has the noise of both hops. Tuned on chirps in echoes, to lose under 0.1 dB.
constexpr float candidate_share = 0.87f;
// For each window and reference: a strong tone's own three half bins, or several weak paths.
constexpr ptrdiff_t most_candidates = 4;

float energy_of_window(const complex* chips)
{
    const auto* parts = reinterpret_cast<const float*>(chips);
    return dot(parts, parts, 2 * window);
}

} // namespace

HWY_EXPORT(tone_candidates_simd);
HWY_EXPORT(tone_powers_simd);

tone_search::tone_search(const complex* references, size_t count, size_t period)
    : d_count(count), d_period(period)
{
    static_assert(group == widest_vector);
    const auto rounded = std::make_shared<std::vector<int16_t, vector_aligned<int16_t>>>(
        place_of(padded(count), 0, period));
    d_rounded = {rounded, rounded->data()};
    for (size_t r = 0; r < count; ++r) {
        const complex* own = references + r * period;
        for (size_t n = 0; n < period + window; ++n)
            d_references.push_back(own[n % period]);
        for (size_t n = 0; n < period + hop; ++n) {
            (*rounded)[place_of(r, n, period)] = fixed_point(own[n % period].real());
            (*rounded)[place_of(r, n, period) + group] = fixed_point(own[n % period].imag());
        }
    }
}

void tone_search::powers_at(const complex* chips, size_t first, size_t reference,
                            const size_t* frequencies, size_t count, float* powers) const
{
    const complex* own = &d_references[reference * (d_period + window) + first % d_period];
    HWY_DYNAMIC_DISPATCH(tone_powers_simd)(chips + first, own, frequencies, count, powers);
}

std::vector<tone_search::tone> tone_search::find(const complex* chips, size_t count,
                                                 size_t references, float threshold) const
{
    [[maybe_unused]] const flush_denormals guard;
    std::vector<tone_candidate> all;
    if (count >= window)
        HWY_DYNAMIC_DISPATCH(tone_candidates_simd)
    (chips, count / hop, d_rounded.get(), references, d_period, candidate_share * threshold, all);
    std::sort(all.begin(), all.end(), [](const tone_candidate& a, const tone_candidate& b) {
        return std::tie(a.window, a.reference, b.bound, a.half_bin) <
               std::tie(b.window, b.reference, a.bound, b.half_bin);
    });

    std::vector<tone> found;
    for (auto first = all.begin(), next = first; first != all.end(); first = next) {
        size_t frequencies[3 * most_candidates], tried = 0;
        for (; next != all.end() && next->window == first->window &&
               next->reference == first->reference;
             ++next)
            if (next - first < most_candidates)
                for (const int side : {-2, 0, 2})
                    frequencies[tried++] = (next->half_bin * (steps / window) + side) % steps;
        float powers[3 * most_candidates];
        const size_t start = first->window * hop;
        powers_at(chips, start, first->reference, frequencies, tried, powers);
        const size_t best = std::max_element(powers, powers + tried) - powers;
        if (powers[best] > threshold * energy_of_window(chips + start))
            found.push_back({first->window, first->reference, frequencies[best], powers[best]});
    }
    return found;
}

} // namespace gr::ud_cdma
#endif
