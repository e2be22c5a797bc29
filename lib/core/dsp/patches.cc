// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/flush_denormals.h"

#include <gnuradio/ud_cdma/link_search.h>

namespace gr::ud_cdma {
namespace {

/// Makes the shares of the patch around each of `cells` positive, a run of bins at a time.
void flood(std::vector<size_t>& cells, size_t count, size_t bins, float* shares)
{
    while (!cells.empty()) {
        const size_t cell = cells.back(), row = cell / bins * bins;
        cells.pop_back();
        if (!(shares[cell] < 0))
            continue;
        size_t first = cell, end = cell;
        while (first > row && shares[first - 1] < 0)
            --first;
        while (end < row + bins && shares[end] < 0)
            ++end;
        for (size_t i = first; i < end; ++i) {
            shares[i] = -shares[i];
            for (const size_t next : {i - bins, i + bins}) // the first wraps, in the first frame
                if (next < count && shares[next] < 0 && (i == first || !(shares[next - 1] < 0)))
                    cells.push_back(next);
        }
    }
}

} // namespace

void patch_shares(const float* powers, size_t frames, size_t bins, const float* limits, float floor,
                  float* shares)
{
    [[maybe_unused]] const flush_denormals guard;
    // Negative until a flood reaches it.
    const auto share = [=](float sum) { return sum > 3 * floor ? 3 * floor / sum - 1 : 0; };
    for (size_t frame = 0; frame < frames; ++frame) {
        const float* own = powers + frame * bins;
        float* out = shares + frame * bins;
        for (size_t k = 1; k < bins - 1; ++k)
            out[k] = share(own[k - 1] + own[k] + own[k + 1]);
        out[0] = share(2 * own[0] + own[1]);
        out[bins - 1] = share(own[bins - 2] + 2 * own[bins - 1]);
    }
    std::vector<size_t> cells;
    for (size_t frame = 0, i = 0; frame < frames; ++frame)
        for (const float limit = limits[frame]; i < (frame + 1) * bins; ++i)
            if (powers[i] > limit && shares[i] < 0) {
                cells.push_back(i);
                flood(cells, frames * bins, bins, shares);
            }
    for (size_t i = 0; i < frames * bins; ++i)
        shares[i] = shares[i] > 0 ? shares[i] : 0;
}

} // namespace gr::ud_cdma
