// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/api.h>

#include <string>
#include <vector>

namespace gr::ud_cdma {

/// The instruction set in use, such as "AVX2".
UD_CDMA_API std::string simd_target();

/// Those that this build and this processor share, best first.
UD_CDMA_API std::vector<std::string> simd_targets();

/// Makes the whole process use one of them. For tests and benchmarks: nothing may be running.
UD_CDMA_API void set_simd_target(const std::string& target);

} // namespace gr::ud_cdma
