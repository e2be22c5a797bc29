// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/observation.h"

#include <algorithm>
#include <cmath>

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

bool observation::tie(const uint8_t* word, const uint8_t* other) const
{
    if (std::equal(word, word + bits, other))
        return false;
    aligned_floats room;
    const float* entries = matrix(room);
    double energy = 0, apart = 0, gap = 0, size = 0;
    for (int row = 0; row < rows; ++row, entries += padded(bits)) {
        double between = chips[row], step = 0; // from the words' mean; half from `other` to `word`
        for (int bit = 0; bit < bits; ++bit) {
            const double entry = entries[bit];
            between -= entry * (word[bit] + other[bit] - 1);
            step += entry * (word[bit] - other[bit]);
            energy += entry * entry * (word[bit] != other[bit]);
        }
        apart += step * step;
        gap += step * between;
        size += between * between;
    }
    double lead = 0; // of the priors
    for (int bit = 0; priors && bit < bits; ++bit)
        lead += priors[bit] * (label(word, bit) - label(other, bit));
    constexpr double double_precision = 1e-12; // of sums of thousands of terms
    if (apart < tuning::collision * energy)
        return lead == 0;
    return energy > 0 &&
           std::abs(gap + noise_var * lead / 2) <= double_precision * std::sqrt(apart * size);
}

/// The residual is chi-squared, whose cube root is nearly normal (Wilson and Hilferty).
bool observation::fits(double residual, double variance, double deviations) const
{
    const double spread = 2.0 / (9 * rows), root = 1 - spread + deviations * std::sqrt(spread);
    return residual <= rows * (variance * root * root * root + tuning::rounding * bits);
}

double observation::chance_of(double residual) const
{
    const double spread = 2.0 / (9 * rows);
    return std::erfc((std::cbrt(residual / rows / noise_var) - 1 + spread) /
                     std::sqrt(2 * spread)) /
           2;
}

} // namespace gr::ud_cdma
