// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/slots.h"

#include <gnuradio/ud_cdma/gain_tracker.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/slots.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;
namespace {

using complex = std::complex<float>;

constexpr size_t slot = gain_tracker::slot;
constexpr float pulse_slope = 0.89f; // of the raised cosine, one chip from its peak
constexpr CappedTag<float, 8> d;     // the loops wait for memory, and 16 lanes gain nothing
using Floats = Vec<decltype(d)>;

const float* floats(const complex* values) { return reinterpret_cast<const float*>(values); }

float total(Floats sums) { return GetLane(SumOfLanes(d, sums)); }

} // namespace

void match_slots_simd(const complex* heard, const complex* expected, size_t slots, complex* sums,
                      float* energies)
{
    for (size_t s = 0; s < slots; ++s) {
        Floats real = Zero(d), imag = real, energy = real, a, b, c, e;
        for (size_t n = s * slot; n < (s + 1) * slot; n += Lanes(d)) {
            LoadInterleaved2(d, floats(expected + n), a, b);
            LoadInterleaved2(d, floats(heard + n), c, e);
            real = Add(real, MulAdd(a, c, Mul(b, e)));
            imag = Add(imag, NegMulAdd(b, c, Mul(a, e)));
            energy = Add(energy, MulAdd(a, a, Mul(b, b)));
        }
        sums[s] = {total(real), total(imag)};
        energies[s] = total(energy);
    }
}

void scale_by_slots_simd(const complex* gains, size_t slots, const complex* chips, complex* out)
{
    for (size_t half = 0; half < 2 * slots; ++half, chips += slot / 2, out += slot / 2) {
        const size_t own = half / 2;
        const size_t other = half % 2 ? std::min(own + 1, slots - 1) : own - (own > 0);
        const complex step = (gains[other] - gains[own]) * (half % 2 ? 1.f / slot : -1.f / slot);
        const complex first = gains[own] + step * (half % 2 ? 0.5f : 0.5f - slot / 2);
        Floats places = Iota(d, 0), a, b;
        for (size_t n = 0; n < slot / 2; n += Lanes(d), places = Add(places, Set(d, Lanes(d)))) {
            const Floats real = MulAdd(places, Set(d, step.real()), Set(d, first.real()));
            const Floats imag = MulAdd(places, Set(d, step.imag()), Set(d, first.imag()));
            LoadInterleaved2(d, floats(chips + n), a, b);
            StoreInterleaved2(NegMulAdd(b, imag, Mul(a, real)), MulAdd(b, real, Mul(a, imag)), d,
                              reinterpret_cast<float*>(out + n));
        }
    }
}

// A chip that comes late leaks into the next, and out of the one before.
void timing_errors_simd(const complex* heard, const complex* modelled, size_t slots, double* errors,
                        double* weights)
{
    const float *got = floats(heard), *model = floats(modelled);
    for (size_t s = 0; s < slots; ++s) {
        const size_t first = 2 * std::max<size_t>(1, s * slot);
        const size_t end = 2 * std::min((s + 1) * slot, slots * slot - 1);
        float error = 0, weight = 0;
        const auto add = [&](auto tag, size_t from, size_t to) HWY_ATTR {
            auto products = Zero(tag), energies = Zero(tag);
            for (size_t i = from; i < to; i += Lanes(tag)) {
                const auto leak = Sub(LoadU(tag, model + i - 2), LoadU(tag, model + i + 2));
                products = MulAdd(leak, Sub(LoadU(tag, got + i), LoadU(tag, model + i)), products);
                energies = MulAdd(leak, leak, energies);
            }
            error += GetLane(SumOfLanes(tag, products));
            weight += GetLane(SumOfLanes(tag, energies));
        };
        const size_t rest = end - (end - first) % Lanes(d);
        add(d, first, rest);
        add(CappedTag<float, 1>(), rest, end);
        errors[s] = error * pulse_slope;
        weights[s] = weight * pulse_slope * pulse_slope;
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(match_slots_simd);
HWY_EXPORT(scale_by_slots_simd);
HWY_EXPORT(timing_errors_simd);

void match_slots(const std::complex<float>* heard, const std::complex<float>* expected,
                 size_t slots, std::complex<float>* sums, float* energies)
{
    HWY_DYNAMIC_DISPATCH(match_slots_simd)(heard, expected, slots, sums, energies);
}

void scale_by_slots(const std::complex<float>* gains, size_t slots,
                    const std::complex<float>* chips, std::complex<float>* out)
{
    HWY_DYNAMIC_DISPATCH(scale_by_slots_simd)(gains, slots, chips, out);
}

void timing_errors(const std::complex<float>* heard, const std::complex<float>* modelled,
                   size_t slots, double* errors, double* weights)
{
    HWY_DYNAMIC_DISPATCH(timing_errors_simd)(heard, modelled, slots, errors, weights);
}

} // namespace gr::ud_cdma
#endif
