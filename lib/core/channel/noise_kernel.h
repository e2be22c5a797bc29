// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::ud_cdma {

/// Fills one block of gaussian_noise, by the Box-Muller transform of 16 xoshiro128++ generators.
/// `state` is [word][generator]. It uses only operations that round alike on every target.
void draw_normals(uint32_t* state, float* block);

/// The same with the standard library's functions: equal to within rounding.
void draw_normals_reference(uint32_t* state, float* block);

} // namespace gr::ud_cdma
