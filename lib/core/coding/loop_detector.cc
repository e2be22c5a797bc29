// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/loop_detector.h"
#include "model/checks.h"

#include <gnuradio/ud_cdma/loop_tuning.h>

namespace gr::ud_cdma {

loop_detector::loop_detector(const code& code, modulation points, const std::string& name,
                             size_t symbols, double rate)
{
    const std::string own = !name.empty() ? name : code.is_codebook() ? "mpa" : "ep-plus";
    if (own != "ep" && own != "ep-plus") {
        d_own.emplace<extrinsic_detector>(code, own, points);
        return;
    }
    if (code.is_codebook())
        refuse("detector", "'" + own + "'", "is linear, and a codebook is not: use mpa or exact");
    d_own.emplace<propagation>(code, points, symbols);
    if (own == "ep-plus")
        d_search.emplace(code, points, rate);
}

size_t loop_detector::detect(const received& input, double noise_var, float* llrs)
{
    extrinsic_detector* const soft =
        is_soft() ? d_search->soft() : std::get_if<extrinsic_detector>(&d_own);
    const size_t invalid = soft ? soft->detect(input, noise_var, llrs)
                                : std::get<propagation>(d_own).detect(input, noise_var, llrs);
    d_is_hard = d_search && d_search->improve(input.priors, llrs);
    return invalid;
}

bool loop_detector::try_search(const received& input, double noise_var, const float* llrs)
{
    return d_search && d_search->start(input, noise_var, llrs);
}

void loop_detector::restart()
{
    if (d_search)
        d_search->restart();
}

double uncertainty_of(double variance)
{
    const double margin = loop_tuning::logit_margin;
    return std::log((variance + margin) / (1 + margin - variance));
}

} // namespace gr::ud_cdma
