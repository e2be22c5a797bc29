// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>

namespace gr::ud_cdma {

/// For each slot, the sum of conj(expected) * heard, and the energy of `expected`.
void match_slots(const std::complex<float>* heard, const std::complex<float>* expected,
                 size_t slots, std::complex<float>* sums, float* energies);

} // namespace gr::ud_cdma
