// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/api.h>

#include <cstddef>
#include <cstdint>

/// What the estimator and the equaliser need beyond matrix products.
namespace gr::ud_cdma {

/// The inverse of the lower triangular L with L L' = I + `gram`, which is symmetric and has no
/// negative eigenvalue. Both have `size` rows of `size`.
UD_CDMA_API void whitening_filter(const double* gram, size_t size, double* filter);

/// Subtracts `count` windows of `width` values from `values`, each from its own start on.
UD_CDMA_API void subtract_windows(const double* windows, const int64_t* starts, size_t count,
                                  size_t width, double* values);

} // namespace gr::ud_cdma
