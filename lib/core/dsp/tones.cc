// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/vector_kernels.h"

#include <gnuradio/ud_cdma/link_kernels.h>

#include <algorithm>
#include <array>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/tones.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// Each lane has one reference, so a plain FFT without a shuffle serves all the radios at once.
// With AVX-512 the whole search takes as long as FFTW's transforms alone, and half as long as the
// same search on FFTW. SciPy's FFT takes 14 times as long.

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;
namespace {

const std::array<std::complex<float>, tone_window>& twiddles()
{
    static const auto all = [] {
        std::array<std::complex<float>, tone_window> turns;
        for (size_t k = 0; k < tone_window; ++k)
            turns[k] = std::polar(1.0, -2 * M_PI * k / tone_window);
        return turns;
    }();
    return all;
}

class tone_lanes
{
public:
    /// Takes as many of `references` as there are lanes.
    tone_lanes(const std::complex<float>* references, size_t count)
        : d_references(tone_window * pair()), d_bins(d_references.size())
    {
        for (size_t n = 0; n < tone_window; ++n) {
            for (size_t lane = 0; lane < std::min(count, Lanes(d)); ++lane) {
                const std::complex<float> value = references[lane * tone_window + n];
                d_references[n * pair() + lane] = value.real();
                d_references[n * pair() + Lanes(d) + lane] = value.imag();
            }
        }
    }

    void find(const std::complex<float>* chips, float* powers, float* frequencies)
    {
        transform<tone_window>(chips, d_references.data(), d_bins.data());
        auto best = Zero(d), where = Zero(d);
        const auto offer = [&](auto power, float bin) HWY_ATTR {
            where = IfThenElse(Gt(power, best), Set(d, bin / tone_window), where);
            best = Max(best, power);
        };
        for (size_t k = 0; k < tone_window; ++k) {
            const float *bin = &d_bins[k * pair()], *next = &d_bins[(k + 1) % tone_window * pair()];
            offer(norm(real(bin), imag(bin)), k);
            // A tone midway has opposite signs in its two bins. Their difference keeps 81% of it.
            const auto between = norm(Sub(real(bin), real(next)), Sub(imag(bin), imag(next)));
            offer(Mul(between, Set(d, 0.5f)), k + 0.5f);
        }
        StoreU(best, d, powers);
        StoreU(where, d, frequencies);
    }

    static constexpr CappedTag<float, widest_vector> d{};

private:
    using Vector = Vec<decltype(d)>;

    /// Complex values lie as a vector of real parts and then one of imaginary parts.
    static size_t pair() { return 2 * Lanes(d); }
    static Vector real(const float* at) { return Load(d, at); }
    static Vector imag(const float* at) { return Load(d, at + Lanes(d)); }
    static Vector norm(Vector re, Vector im) { return MulAdd(re, re, Mul(im, im)); }

    /// Stores a + b, and a - b `apart` from it.
    static void put_both(Vector a_re, Vector a_im, Vector b_re, Vector b_im, float* at,
                         size_t apart)
    {
        Store(Add(a_re, b_re), d, at);
        Store(Add(a_im, b_im), d, at + Lanes(d));
        Store(Sub(a_re, b_re), d, at + apart);
        Store(Sub(a_im, b_im), d, at + apart + Lanes(d));
    }

    static void multiply(std::complex<float> factor, const float* at, Vector& re, Vector& im)
    {
        const Vector a = Set(d, factor.real()), b = Set(d, factor.imag());
        re = NegMulAdd(b, imag(at), Mul(a, real(at)));
        im = MulAdd(b, real(at), Mul(a, imag(at)));
    }

    /// Radix 4 in time, and depth first, which keeps the small transforms in the nearest cache.
    template <size_t size>
    void transform(const std::complex<float>* chips, const float* references, float* bins) const
    {
        constexpr size_t stride = tone_window / size;
        const size_t quarter = size / 4 * pair();
        if constexpr (size > 4)
            for (size_t i = 0; i < 4; ++i)
                transform<size / 4>(chips + i * stride, references + i * stride * pair(),
                                    bins + i * quarter);
        for (size_t k = 0; k < size / 4; ++k, bins += pair()) {
            const auto term = [&](size_t i, Vector& re, Vector& im) HWY_ATTR {
                if constexpr (size > 4)
                    multiply(d_twiddles[i * k * stride], bins + i * quarter, re, im);
                else
                    multiply(chips[i * stride], references + i * stride * pair(), re, im);
            };
            Vector re0, im0, re1, im1, re2, im2, re3, im3;
            term(0, re0, im0), term(1, re1, im1), term(2, re2, im2), term(3, re3, im3);
            put_both(Add(re0, re2), Add(im0, im2), Add(re1, re3), Add(im1, im3), bins, 2 * quarter);
            put_both(Sub(re0, re2), Sub(im0, im2), Sub(im1, im3), Sub(re3, re1), bins + quarter,
                     2 * quarter);
        }
    }

    const std::complex<float>* const d_twiddles = twiddles().data();
    aligned_floats d_references, d_bins;
};

} // namespace

void strongest_tones_simd(const std::complex<float>* chips, size_t windows, size_t hop,
                          const std::complex<float>* references, size_t count, float* powers,
                          float* frequencies)
{
    const size_t lanes = Lanes(tone_lanes::d);
    for (size_t first = 0; first < count; first += lanes) {
        tone_lanes finder(references + first * tone_window, count - first);
        const size_t used = std::min(lanes, count - first);
        for (size_t window = 0; window < windows; ++window) {
            float power[widest_vector], frequency[widest_vector];
            finder.find(chips + window * hop, power, frequency);
            std::copy_n(power, used, powers + window * count + first);
            std::copy_n(frequency, used, frequencies + window * count + first);
        }
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(strongest_tones_simd);

void strongest_tones(const std::complex<float>* chips, size_t windows, size_t hop,
                     const std::complex<float>* references, size_t reference_count, float* powers,
                     float* frequencies)
{
    HWY_DYNAMIC_DISPATCH(strongest_tones_simd)
    (chips, windows, hop, references, reference_count, powers, frequencies);
}

} // namespace gr::ud_cdma
#endif
