// SPDX-License-Identifier: GPL-3.0-or-later
#include "filter/linear_system.h"

#include <cmath>
#include <cstring>

namespace gr::ud_cdma {

bool linear_system::same_gains(size_t symbol, size_t other) const
{
    const size_t step = gains().step;
    return !step || !std::memcmp(input.gains + symbol * step, input.gains + other * step,
                                 step * sizeof *input.gains);
}

float linear_system::scale(size_t symbol) const
{
    const size_t count = gains().count;
    const auto* own = reinterpret_cast<const float*>(input.gains + symbol * gains().step);
    double real = 0, imaginary = 0;
#pragma omp simd reduction(+ : real, imaginary)
    for (size_t i = 0; i < count; ++i) {
        real += double(own[2 * i]) * own[2 * i];
        imaginary += double(own[2 * i + 1]) * own[2 * i + 1];
    }
    const double power = count ? (real + (input.complex_chips ? imaginary : 0)) / count : 1;
    return 1 / std::sqrt(code.bit_energy() * power * input.antennas);
}

} // namespace gr::ud_cdma
