// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>

namespace gr::ud_cdma {

/// For each slot, the sum of conj(expected) * heard, and the energy of `expected`.
void match_slots(const std::complex<float>* heard, const std::complex<float>* expected,
                 size_t slots, std::complex<float>* sums, float* energies);

/// In each slot, the chips `heard` come later than those `modelled` by `errors` / `weights` of a
/// chip, with a variance of half the noise over `weights`.
void timing_errors(const std::complex<float>* heard, const std::complex<float>* modelled,
                   size_t slots, double* errors, double* weights);

} // namespace gr::ud_cdma
