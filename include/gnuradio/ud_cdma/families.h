// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/code.h>

#include <string>

namespace gr::ud_cdma {

struct family_info {
    std::string name;
    std::vector<int> lengths; ///< in chips
};

/// Those that `code::named` builds.
UD_CDMA_API std::vector<family_info> families();

/// The first `users` columns of a family's code, each as a vector of chips; 0 means all.
UD_CDMA_API std::vector<std::vector<int8_t>> named_columns(const std::string& family, int chips,
                                                           int users = 0);

/// A code as some columns of its family's full code, in any order and with either sign.
struct membership {
    std::string family;
    std::vector<std::vector<int8_t>> full; ///< [position][chip]
    std::vector<int> positions;            ///< of each user's column in `full`
    std::vector<uint8_t> negated;          ///< users whose column is the negative of that in `full`
    bool halves; ///< the full code is an antipodal [[C, C, R], [C, -C, S]], and so on down
    bool seeded; ///< but only as far as a leaf of 8 chips
};

/// Null if no family recognises the matrix. It lives as long as the code does.
UD_CDMA_API const membership* membership_of(const code& code);

/// If no family recognises the matrix, but a named code has its columns once some chips are
/// negated: -1 for those chips, and +1 for the others. Otherwise empty.
UD_CDMA_API std::vector<int> chip_signs(const code& code);

} // namespace gr::ud_cdma
