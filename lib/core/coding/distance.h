// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/codec.h>

namespace gr::ud_cdma {

/// The least weight of the codewords that a search of about 10 ms finds, or 0 for a matrix that is
/// too large for it. Only the bits that are sent count.
///
/// It walks among the matrix's systematic forms, and tries the words with one or two information
/// bits. It finds a word of weight w with a chance that goes as (1 - rate)^w, and so does a
/// decoder's chance of mistaking that word: what the search misses hardly matters.
int search_distance(const parity_checks& checks, const std::vector<bool>& is_sent);

} // namespace gr::ud_cdma
