// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>

namespace gr::ud_cdma {

/// a * b, without the care for infinities that keeps the standard one out of vector loops.
template <typename Real>
std::complex<Real> times(std::complex<Real> a, std::complex<Real> b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// The sum of conj(a[n]) * b[n].
inline std::complex<float> inner(const std::complex<float>* a, const std::complex<float>* b,
                                 size_t count)
{
    const auto *x = reinterpret_cast<const float*>(a), *y = reinterpret_cast<const float*>(b);
    float real = 0, imag = 0;
#pragma omp simd reduction(+ : real, imag)
    for (size_t n = 0; n < count; ++n) {
        real += x[2 * n] * y[2 * n] + x[2 * n + 1] * y[2 * n + 1];
        imag += x[2 * n] * y[2 * n + 1] - x[2 * n + 1] * y[2 * n];
    }
    return {real, imag};
}

} // namespace gr::ud_cdma
