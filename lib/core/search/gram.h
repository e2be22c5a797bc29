// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_kernels.h"

namespace gr::ud_cdma {

/// Writes A'A. The rows of both are padded with zeros, and `gram` is aligned. If A is `circular`,
/// as an observation may be, a vector of any finite values must follow it.
void form_gram(const float* matrix, size_t rows, size_t columns, bool circular,
               aligned_floats& scratch, float* gram);

} // namespace gr::ud_cdma
