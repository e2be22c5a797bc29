// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/observation.h"

// The loops of `channel_view` that run for each gain.

namespace gr::ud_cdma {

/// The sum of their powers, in double precision, which can square any gain.
double energy_of(const std::complex<float>* gains, size_t count);

/// Writes what one chip of one antenna hears of each bit of `system`: `weight` times the code's
/// entries and the gains, which are one or `per_user`. The real parts go to `top` and the imaginary
/// ones to `bottom`, unless that is `top` too.
void write_dense_row(const observation& system, size_t chip, const std::complex<float>* gains,
                     bool per_user, float weight, float* top, float* bottom);

} // namespace gr::ud_cdma
