// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#ifdef __SSE__
#include <xmmintrin.h>
#endif

namespace gr::ud_cdma {

/// While it lives, this thread takes denormal floats for zero. On x86 they cost a hundred cycles.
struct denormals_as_zero {
#ifdef __SSE__
    static constexpr unsigned results = 0x8000, operands = 0x40; // MXCSR's FTZ and DAZ

    denormals_as_zero() { _mm_setcsr(before | results | operands); }
    ~denormals_as_zero() { _mm_setcsr(before); }

    const unsigned before = _mm_getcsr();
#endif
};

} // namespace gr::ud_cdma
