// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/detector.h>

namespace gr::ud_cdma {

/// Looks up a gain, whichever axes the input's gains have.
struct gain_reader {
    gain_reader(const code& code, const received& input)
        : input(input), users(input.gain_per_user ? code.users() : 1),
          chips(input.gain_per_chip ? code.chips() : 1),
          count(input.gains ? input.antennas * chips * users : 0),
          step(input.gain_per_symbol * count)
    {
    }

    std::complex<float> operator()(size_t symbol, size_t antenna, size_t chip, size_t user) const
    {
        if (!input.gains)
            return 1;
        const auto gain =
            input.gains[symbol * step + (antenna * chips + input.gain_per_chip * chip) * users +
                        input.gain_per_user * user];
        return input.complex_chips ? gain : gain.real();
    }

    const received& input;
    const size_t users, chips;
    const size_t count; // for one symbol
    const size_t step;  // from one symbol's gains to the next one's
};

} // namespace gr::ud_cdma
