// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/checks.h"

#include <gnuradio/ud_cdma/modulation.h>

namespace gr::ud_cdma {

modulation modulation::named(const std::string& name)
{
    std::string names;
    for (const auto& [known, axes, axis_bits] : modulations) {
        if (name == known)
            return {axes, axis_bits};
        names += (names.empty() ? "" : ", ") + std::string(known);
    }
    refuse("modulation", name, "must be one of " + names);
}

std::complex<float> modulation::weight(int bit) const
{
    const float size = (axis_bits - bit % axis_bits) / std::sqrt(axes * (axis_bits == 2 ? 5 : 1));
    return bit < axis_bits ? std::complex(size, 0.0f) : std::complex(0.0f, size);
}

} // namespace gr::ud_cdma
