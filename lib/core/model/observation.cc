// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/observation.h"

namespace gr::ud_cdma {

const float* observation::matrix(aligned_floats& room) const
{
    if (dense)
        return dense;
    room.assign(rows * padded(bits), 0);
    for (int row = 0; row < rows; ++row)
        for (int bit = 0; bit < bits; ++bit)
            room[row * padded(bits) + bit] =
                code->entry(row / parts(), bit).real() *
                (row % parts() ? gains[bit].imag() : gains[bit].real());
    return room.data();
}

double observation::residual(const uint8_t* word) const
{
    aligned_floats sent(padded(bits));
    double total = 0;
    for (int part = 0; part < parts(); ++part) {
        for (int bit = 0; bit < bits; ++bit)
            sent[bit] = (2 * word[bit] - 1) * (dense  ? 1
                                               : part ? gains[bit].imag()
                                                      : gains[bit].real());
        for (int row = 0; row < rows / parts(); ++row) {
            const float* entries = dense ? dense + row * sent.size() : code->real_row(row);
            total +=
                std::pow(chips[row * parts() + part] - dot(entries, sent.data(), sent.size()), 2);
        }
    }
    return total;
}

double observation::distance(const uint8_t* word) const
{
    double against = 0;
    for (int bit = 0; priors && bit < bits; ++bit)
        against += std::max(label(word, bit) ? -priors[bit] : priors[bit], 0.0f);
    return residual(word) + 2 * noise_var * against;
}

bool observation::is_plausible(double residual, double deviations) const
{
    return residual <=
           noise_var * (rows + deviations * std::sqrt(2 * rows)) + tuning::rounding * bits * rows;
}

} // namespace gr::ud_cdma
