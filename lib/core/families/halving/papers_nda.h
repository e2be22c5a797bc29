// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/layout.h"

namespace gr::ud_cdma {

/// An `nda_kernel` for the paper's codes. It gives what their program does, in a fifth of the time.
bool run_papers_nda(const layout& code, size_t count, int16_t* rows, int16_t* stray,
                    bool only_codewords);

} // namespace gr::ud_cdma
