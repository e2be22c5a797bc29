// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/bcjr.h"

#include <gnuradio/ud_cdma/link_kernels.h>

#include <array>
#include <vector>

namespace gr::ud_cdma {
namespace {

// A state is the last six bits, the newest lowest.
constexpr int states = trellis::states, half = states / 2;

/// Coded bit `index`, as -1 or +1, when a 0 enters each of the states below `half`.
std::array<float, half> signs(int index)
{
    std::array<float, half> result;
    for (unsigned state = 0; state < half; ++state)
        result[state] = trellis::output(2 * state, 2) >> index & 1 ? 1 : -1;
    return result;
}

} // namespace

void viterbi(const float* llrs, size_t steps, uint8_t* bits)
{
    const auto first = signs(0), second = signs(1);
    std::vector<uint8_t> from_upper(steps * states); // [step][entering bit][state / 2]
    std::array<float, states> scores, next;
    scores.fill(-1e30f);
    scores[0] = 0;
    for (size_t step = 0; step < steps; ++step) {
        const float a = llrs[2 * step], b = llrs[2 * step + 1], base = scores[0];
        uint8_t* choices = &from_upper[step * states];
        // Both generators take the newest and the oldest bit, so a butterfly needs one metric.
#pragma omp simd
        for (int state = 0; state < half; ++state) {
            const float metric = a * first[state] + b * second[state];
            const float lower = scores[state] - base, upper = scores[state + half] - base;
            const float lower_0 = lower + metric, upper_0 = upper - metric;
            const float lower_1 = lower - metric, upper_1 = upper + metric;
            choices[state] = upper_0 > lower_0;
            choices[state + half] = upper_1 > lower_1;
            next[2 * state] = upper_0 > lower_0 ? upper_0 : lower_0;
            next[2 * state + 1] = upper_1 > lower_1 ? upper_1 : lower_1;
        }
        scores = next;
    }
    for (size_t step = steps, state = 0; step--;) {
        bits[step] = state & 1;
        state = state / 2 + half * from_upper[step * states + (state & 1) * half + state / 2];
    }
}

} // namespace gr::ud_cdma
