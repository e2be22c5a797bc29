// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/search_plan.h>

#include <optional>

namespace gr::ud_cdma {

/// Throws unless `name` is among the detectors: the soft ones, the hard ones, or all.
UD_CDMA_API const detector_info& look_up(const std::string& name, std::optional<bool> soft = {});

} // namespace gr::ud_cdma
