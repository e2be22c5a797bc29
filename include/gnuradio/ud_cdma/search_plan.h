#pragma once

#include <gnuradio/ud_cdma/code.h>

#include <string>

// The policy of the detectors: which searches run, and their caps. The Python twins follow it too.

namespace gr::ud_cdma {

/// What a symbol's channel is, once its gains are scaled.
enum class channel_kind {
    unit,          ///< real chips, and gains of 1
    real_gains,    ///< real chips, and a real gain for each user
    complex_gains, ///< complex chips, and a gain for each user
};

struct detector_info {
    std::string name;
    bool soft;          ///< it gives LLRs, not bits
    bool needs_lattice; ///< it quantises the chips, so it needs a family's code and gains of 1
};

/// Every detector that there is in C++.
UD_CDMA_API const std::vector<detector_info>& detectors();

struct search_request {
    std::string detector;
    int max_tries = 0; ///< 0 for the detector's default
    channel_kind channel = channel_kind::unit;
};

struct search_step {
    std::string search;
    int64_t cap = 0; ///< in that search's own unit: points, branches, nodes or passes
    /// Soft output: a rival word that the search missed counts as this much further than the best
    /// one, in squared distance.
    float unseen_gap = 0;
};

struct search_plan {
    int first_try = 0;              ///< lattice points tried in batches, before the steps
    std::vector<search_step> steps; ///< run in order, until one proves its word the nearest
    search_step soft = {};          ///< then gives the LLRs, if the detector is soft
};

/// Throws if the detector cannot take this code or channel.
UD_CDMA_API search_plan plan_for(const code& code, const search_request& request);

} // namespace gr::ud_cdma
