// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/precoding.h"
#include "model/checks.h"

#include <gnuradio/ud_cdma/fading.h>

#include <algorithm>

namespace gr::ud_cdma {

precoding::precoding(int chips, int paths, std::optional<double> power_control_db,
                     std::optional<double> peak_limit_db)
    : d_chips(chips), d_paths(paths), d_taps(paths), d_lower(chips * paths), d_weights(chips),
      d_sent(chips + paths - 1)
{
    if (power_control_db)
        d_boost = amplitude_of_db(ranges::power_control_db, *power_control_db);
    if (peak_limit_db)
        d_peak = amplitude_of_db(ranges::peak_limit_db, *peak_limit_db);
}

void precoding::factor()
{
    for (int row = 0; row < d_chips; ++row) {
        const int first = std::max(0, row - d_paths + 1);
        for (int column = first; column <= row; ++column) {
            number entry; // of T T': the taps' autocorrelation
            for (int tap = row - column; tap < d_paths; ++tap)
                entry += d_taps[tap] * std::conj(d_taps[tap - row + column]);
            for (int k = first; k < column; ++k)
                entry -= lower(row, k) * std::conj(lower(column, k));
            lower(row, column) = column < row ? entry / lower(column, column).real()
                                              : std::sqrt(std::max(entry.real(), 1e-30));
        }
    }
}

void precoding::solve(const std::complex<float>* chips)
{
    for (int row = 0; row < d_chips; ++row) {
        number rest = chips[row];
        for (int k = std::max(0, row - d_paths + 1); k < row; ++k)
            rest -= lower(row, k) * d_weights[k];
        d_weights[row] = rest / lower(row, row).real();
    }
    std::fill(d_sent.begin(), d_sent.end(), 0);
    for (int row = d_chips - 1; row >= 0; --row) {
        for (int k = row + 1; k < std::min(d_chips, row + d_paths); ++k)
            d_weights[row] -= std::conj(lower(k, row)) * d_weights[k];
        d_weights[row] /= lower(row, row).real();
        for (int tap = 0; tap < d_paths; ++tap)
            d_sent[row + d_paths - 1 - tap] += std::conj(d_taps[tap]) * d_weights[row];
    }
}

float precoding::precode(const std::complex<float>* chips, const std::complex<float>* taps,
                         std::complex<float>* sent)
{
    double tap_energy = 0, wanted_energy = 0, energy = 0, peak = 0;
    for (int tap = 0; tap < d_paths; ++tap)
        tap_energy += std::norm(number(taps[tap]));
    for (int chip = 0; chip < d_chips; ++chip)
        wanted_energy += std::norm(number(chips[chip]));
    const double level = std::sqrt(tap_energy);
    if (!std::isnormal(level * wanted_energy)) {
        std::fill_n(sent, d_sent.size(), 0);
        return 0 * level; // NaN for taps that are not finite, so that the symbol is counted
    }
    for (int tap = 0; tap < d_paths; ++tap)
        d_taps[tap] = number(taps[tap]) / level;
    factor();
    solve(chips);
    for (number chip : d_sent) {
        energy += std::norm(chip);
        peak = std::max(peak, std::norm(chip));
    }
    double scale = std::sqrt(wanted_energy / energy);
    if (d_boost)
        scale = std::min(1 / level, scale * *d_boost);
    if (d_peak)
        scale = std::min(scale, *d_peak / std::sqrt(peak));
    for (number chip : d_sent)
        *sent++ = chip * scale;
    return scale * level;
}

std::vector<std::complex<float>> aimed_phases(int chips, int users, std::optional<bool> spread,
                                              bool power_control)
{
    // Real gains leave users - chips signs for a search to try blindly, and ml tries 20.
    std::vector<std::complex<float>> phases(users, 1);
    if (spread.value_or(users - chips > 20 && !power_control))
        for (int user = 0; user < users; ++user) // the golden ratio keeps neighbours apart
            phases[user] = std::polar(1.0, M_PI * std::fmod(user * (std::sqrt(5) - 1) / 2, 1));
    return phases;
}

void propagate(const std::complex<float>* sent, const std::complex<float>* taps, int chips,
               int paths, std::complex<float>* sum)
{
    for (int tap = 0; tap < paths; ++tap)
        for (int chip = 0; chip < chips; ++chip)
            sum[chip] += taps[tap] * sent[chip + paths - 1 - tap];
}

} // namespace gr::ud_cdma
