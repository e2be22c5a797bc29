// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#ifdef __SSE2__
#include <pmmintrin.h>
#endif

namespace gr::ud_cdma {

/// While it lives, this thread takes denormal numbers for 0. On x86 each costs over 100 cycles.
class flush_denormals
{
#ifdef __SSE2__
public:
    flush_denormals() { _mm_setcsr(d_before | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON); }
    ~flush_denormals() { _mm_setcsr(d_before); }
    flush_denormals(const flush_denormals&) = delete;
    flush_denormals& operator=(const flush_denormals&) = delete;

private:
    const unsigned d_before = _mm_getcsr();
#endif
};

} // namespace gr::ud_cdma
