// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/lattice_rounding.h"
#include "families/lanes.h"

#include <algorithm>
#include <numeric>

namespace gr::ud_cdma {

lattice_rounding::lattice_rounding(std::shared_ptr<const layout> code, int first_rank, int points,
                                   bool leave_ties)
    : d_code(std::move(code)), d_first_rank(first_rank), d_points(points), d_leave_ties(leave_ties),
      d_inverse(d_code)
{
}

size_t lattice_rounding::run(const float* chips, size_t symbols, uint8_t* bits, uint32_t* rejects)
{
    for (int rank = d_first_rank; rank < d_first_rank + d_points; ++rank) {
        size_t left = 0;
        for (size_t first = 0; first < symbols; first += nda::lanes) {
            uint32_t indices[nda::lanes];
            const symbol_list batch = {indices, std::min(nda::lanes, symbols - first)};
            if (rank == d_first_rank)
                std::iota(indices, indices + batch.count, uint32_t(first));
            else
                std::copy_n(rejects + first, batch.count, indices);
            std::fill(indices + batch.count, std::end(indices), 0);
            load_points(*d_code, chips, batch, rank, d_leave_ties, d_inverse);
            d_inverse.invert(batch.count);
            store_bits(*d_code, d_inverse, batch, bits);
            left += list_rejects(d_inverse, batch, rejects + left);
        }
        symbols = left;
    }
    return symbols;
}

} // namespace gr::ud_cdma
