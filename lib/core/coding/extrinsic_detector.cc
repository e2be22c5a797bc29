// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/extrinsic_detector.h"

#include <gnuradio/ud_cdma/codec.h>
#include <gnuradio/ud_cdma/search_plan.h>

#include <algorithm>

namespace gr::ud_cdma {

extrinsic_detector::extrinsic_detector(const code& code, const std::string& method,
                                       modulation points)
    : d_detector(code, method, points), d_bits(code.users() * points.bits()),
      // A list's LLRs are clipped, and a surer prior taken from them would turn their signs.
      d_surest_prior(method == "fast" ? tuning::max_list_llr / 2 : codec::max_output_llr)
{
}

size_t extrinsic_detector::detect(received frame, double noise_var, float* llrs)
{
    if (!frame.priors)
        return d_detector.detect(frame, llrs, noise_var).invalid;
    d_priors.resize(frame.symbols * d_bits);
    for (size_t i = 0; i < d_priors.size(); ++i)
        d_priors[i] = std::clamp(frame.priors[i], -d_surest_prior, d_surest_prior);
    frame.priors = d_priors.data();
    const size_t invalid = d_detector.detect(frame, llrs, noise_var).invalid;
    for (size_t i = 0; i < d_priors.size(); ++i)
        llrs[i] = llrs[i] ? llrs[i] - d_priors[i] : 0;
    return invalid;
}

} // namespace gr::ud_cdma
