// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/channel_view.h"
#include "model/checks.h"
#include "model/dense_rows.h"
#include "model/gain_reader.h"

#include <algorithm>
#include <utility>

namespace gr::ud_cdma {
namespace {

double power_of(std::complex<double> value) // std::norm takes a square root first
{
    return value.real() * value.real() + value.imag() * value.imag();
}

} // namespace

channel_view::channel_view(const code& code, modulation points)
    : d_code(code), d_points(points), d_root_bits(std::sqrt(points.bits())), d_chips(code.chips()),
      d_users(code.users()), d_ones(d_users, 1), d_unit_power(d_users)
{
    received plain;
    plain.complex_chips = true;
    read(plain, 0);
}

/// Sets the shape of the gains, and returns them: the input's own, unless they need any change.
const std::complex<float>* channel_view::gains_of(const received& input, size_t symbol)
{
    const std::vector<std::complex<float>>& scales = d_code.scales();
    const gain_reader given(d_code, input);
    d_antennas = checked(ranges::antennas, input.antennas);
    d_chip_gains = input.gains ? given.chips : 1;
    d_user_gains = std::max(input.gains ? given.users : 1, scales.size());
    if (input.gains && input.complex_chips && scales.empty())
        return input.gains + symbol * given.step;
    d_gains.clear();
    for (size_t antenna = 0; antenna < d_antennas; ++antenna)
        for (size_t chip = 0; chip < d_chip_gains; ++chip)
            for (size_t user = 0; user < d_user_gains; ++user)
                d_gains.push_back(scales.empty()
                                      ? given(symbol, antenna, chip, user)
                                      : given(symbol, antenna, chip, user) * scales[user]);
    return d_gains.data();
}

void channel_view::read(const received& input, size_t symbol)
{
    if (!input.complex_chips && has_complex_chips(d_code, d_points))
        refuse("complex_chips", "false", "this code or modulation needs complex chips");
    d_complex_chips = input.complex_chips;
    const std::complex<float>* gains = gains_of(input, symbol);
    const size_t count = d_antennas * d_chip_gains * d_user_gains;
    const double total = energy_of(gains, count);
    // A modulation's columns share a user's energy; they are scaled to have all of it each.
    d_power = std::isfinite(total) && total > 0
                  ? total / (d_chip_gains * d_user_gains * d_points.bits())
                  : NAN;
    d_combined = combine_antennas(gains);
    const double scale = 1 / std::sqrt(d_power);
    if (!d_combined)
        std::fill(d_weights.begin(), d_weights.end(), scale);

    const code& pattern = d_code.pattern();
    d_real =
        !pattern.is_complex() &&
        (d_combined || std::all_of(gains, gains + count, [](auto g) { return g.imag() == 0; }));
    d_apart = d_real && d_points.axes == 2;
    const int bits = d_users * d_points.bits() / systems();
    const int rows = d_chips * (d_combined ? 1 : d_antennas) * (d_real ? 1 : 2);
    const bool dense = pattern.is_complex() || size_t(bits) > d_users ||
                       (!d_combined && d_antennas * d_chip_gains > 1);
    const channel_kind kind = dense        ? channel_kind::dense
                              : d_combined ? channel_kind::unit
                              : d_real     ? channel_kind::real_gains
                                           : channel_kind::complex_gains;
    const uint64_t id = d_combined ? 0 : ++d_channels_read;
    const bool written = d_system.dense && d_system.channel_id == id;
    d_system = {&pattern, kind, bits, rows, nullptr, (d_combined ? d_ones : d_unit_power).data(),
                nullptr,  0,    id};
    d_system.paired = d_points.axis_bits == 2;
    d_system.circular = d_points.axes == 2 && !d_real;
    if (dense) {
        if (!written)
            write_dense(d_combined ? d_ones.data() : gains, d_combined ? d_root_bits : scale);
        d_system.dense = d_dense.data();
    } else if (!d_combined) {
        for (size_t user = 0; user < d_users; ++user)
            d_unit_power[user] = number(gains[user]) * (scale / d_root_bits);
    }
}

/// Sets the weights of maximal-ratio combining, if each antenna has one gain for all users.
bool channel_view::combine_antennas(const std::complex<float>* all)
{
    const size_t each = d_chip_gains * d_user_gains;
    d_weights.resize(d_antennas);
    for (size_t antenna = 0; antenna < d_antennas; ++antenna) {
        const std::complex<float>* gains = all + antenna * each;
        const number first = *gains;
        const double most = tuning::common_tolerance * tuning::common_tolerance * power_of(first);
        for (size_t i = 1; i < each && !std::isnan(d_power); ++i)
            if (power_of(number(gains[i]) - first) > most)
                return false;
        d_weights[antenna] = std::conj(first) / (d_power * d_root_bits);
    }
    return true;
}

void channel_view::write_dense(const std::complex<float>* all, double scale)
{
    const size_t stride = padded(d_system.bits), parts = d_real ? 1 : 2;
    if (std::exchange(d_dense_bits, d_system.bits) != d_system.bits)
        d_dense.clear();                                    // for the zeros that pad its rows
    d_dense.resize(d_system.rows * stride + widest_vector); // `form_gram` reads a little beyond
    const float weight = d_points.weight(0).real() * scale;
    for (size_t row = 0; row < d_system.rows / parts; ++row) {
        const size_t gain_row = d_chip_gains > 1 ? row : row / d_chips;
        float* top = &d_dense[row * parts * stride];
        write_dense_row(d_system, row % d_chips, all + (d_combined ? 0 : gain_row * d_user_gains),
                        d_combined || d_user_gains > 1, weight, top, d_real ? top : top + stride);
    }
}

float channel_view::scaled_variance(double noise_var) const
{
    return std::clamp(noise_var / d_power, 1e-18, 1e18); // keeps LLRs finite in single precision
}

void channel_view::add_antenna(size_t antenna, const float* __restrict chips,
                               float* __restrict scaled) const
{
    const float a = d_weights[antenna].real(), b = d_weights[antenna].imag();
    if (!d_complex_chips) {
        for (size_t chip = 0; chip < d_chips; ++chip)
            scaled[chip] += a * chips[chip];
    } else if (!d_real) {
        for (size_t i = 0; i < 2 * d_chips; i += 2) {
            scaled[i] += a * chips[i] - b * chips[i + 1];
            scaled[i + 1] += b * chips[i] + a * chips[i + 1];
        }
    } else {
        for (size_t chip = 0; chip < d_chips; ++chip) {
            scaled[chip] += a * chips[2 * chip] - b * chips[2 * chip + 1];
            if (d_apart)
                scaled[d_system.rows + chip] += b * chips[2 * chip] + a * chips[2 * chip + 1];
        }
    }
}

void channel_view::scale(const float* chips, size_t symbols, float* scaled) const
{
    if (d_complex_chips && d_real && d_antennas == 1)
        return turn_and_split(chips, symbols, d_chips, d_weights[0].real(), d_weights[0].imag(),
                              d_apart, scaled);
    const size_t width = d_system.rows * systems(),
                 each = d_combined ? 0 : d_system.rows / d_antennas;
    std::fill_n(scaled, symbols * width, 0.0f);
    for (size_t symbol = 0; symbol < symbols; ++symbol, scaled += width)
        for (size_t antenna = 0; antenna < d_antennas;
             ++antenna, chips += d_chips * (1 + d_complex_chips))
            add_antenna(antenna, chips, scaled + antenna * each);
}

} // namespace gr::ud_cdma
