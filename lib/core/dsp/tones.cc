#include "dsp/vector_kernels.h"

#include <gnuradio/ud_cdma/link_kernels.h>

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/tones.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// Each lane has one reference, so a plain FFT without a shuffle serves all the radios at once.

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;
namespace {

class tone_lanes
{
public:
    /// Takes as many of `references` as there are lanes.
    tone_lanes(const std::complex<float>* references, size_t count)
        : d_references(tone_window * pair()), d_bins(d_references.size())
    {
        for (size_t lane = 0; lane < std::min(count, Lanes(d)); ++lane) {
            for (size_t n = 0; n < tone_window; ++n) {
                const std::complex<float> value = references[lane * tone_window + n];
                d_references[n * pair() + lane] = value.real();
                d_references[n * pair() + Lanes(d) + lane] = value.imag();
            }
        }
        for (size_t k = 0; k < tone_window / 2; ++k)
            d_twiddles[k] = std::polar(1.f, float(-2 * M_PI * k / tone_window));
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

    static void put(Vector re, Vector im, float* at)
    {
        Store(re, d, at);
        Store(im, d, at + Lanes(d));
    }

    static void multiply(std::complex<float> factor, const float* at, Vector& re, Vector& im)
    {
        const Vector a = Set(d, factor.real()), b = Set(d, factor.imag());
        re = NegMulAdd(b, imag(at), Mul(a, real(at)));
        im = MulAdd(b, real(at), Mul(a, imag(at)));
    }

    /// Decimation in time, depth first, which keeps the small transforms in the nearest cache.
    template <size_t size>
    void transform(const std::complex<float>* chips, const float* references, float* bins) const
    {
        Vector re, im;
        if constexpr (size == 1) {
            multiply(*chips, references, re, im);
            put(re, im, bins);
        } else {
            constexpr size_t stride = tone_window / size;
            float *even = bins, *odd = bins + size / 2 * pair();
            transform<size / 2>(chips, references, even);
            transform<size / 2>(chips + stride, references + stride * pair(), odd);
            for (size_t k = 0; k < size / 2; ++k, even += pair(), odd += pair()) {
                multiply(d_twiddles[k * stride], odd, re, im);
                put(Sub(real(even), re), Sub(imag(even), im), odd);
                put(Add(real(even), re), Add(imag(even), im), even);
            }
        }
    }

    aligned_floats d_references, d_bins;
    std::complex<float> d_twiddles[tone_window / 2];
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
