#include "model/channel_view.h"
#include "model/checks.h"

#include <algorithm>

namespace gr::ud_cdma {
namespace {

constexpr double common_tolerance = 1e-6; // gains come in single precision

double power_of(std::complex<double> value) // std::norm takes a square root first
{
    return value.real() * value.real() + value.imag() * value.imag();
}

} // namespace

channel_view::channel_view(const code& code, modulation points)
    : d_code(code), d_points(points), d_chips(code.chips()), d_users(code.users()),
      d_ones(d_users, 1)
{
    received plain;
    plain.complex_chips = true;
    read(plain, 0);
}

void channel_view::read(const received& input, size_t symbol)
{
    if (!input.complex_chips && has_complex_chips(d_code, d_points))
        refuse("complex_chips", "false", "this code or modulation needs complex chips");
    const std::vector<std::complex<float>>& scales = d_code.scales();
    const size_t given = input.gains && input.gain_per_user ? d_users : 1;
    d_complex_chips = input.complex_chips;
    d_antennas = checked(ranges::antennas, input.antennas);
    d_chip_gains = input.gains && input.gain_per_chip ? d_chips : 1;
    d_user_gains = std::max(given, scales.size());
    d_gains.assign(d_antennas * d_chip_gains * d_user_gains, 1);
    for (size_t row = 0, rows = d_antennas * d_chip_gains; row < rows; ++row) {
        number* gains = &d_gains[row * d_user_gains];
        for (size_t user = 0; input.gains && user < d_user_gains; ++user) {
            const auto gain = input.gains[(symbol * input.gain_per_symbol * rows + row) * given +
                                          (given > 1 ? user : 0)];
            gains[user] = {gain.real(), d_complex_chips ? gain.imag() : 0};
        }
        for (size_t user = 0; user < scales.size(); ++user)
            gains[user] *= scales[user];
    }

    double total = 0, imaginary = 0;
    for (number gain : d_gains) {
        total += power_of(gain);
        imaginary += std::abs(gain.imag());
    }
    // A modulation's columns share a user's energy; they are scaled to have all of it each.
    d_power = std::isfinite(total) && total > 0
                  ? total / (d_chip_gains * d_user_gains * d_points.bits())
                  : NAN;
    d_combined = combine_antennas();
    const double scale = 1 / std::sqrt(d_power), gain_scale = scale / std::sqrt(d_points.bits());
    if (!d_combined) {
        d_unit_power.resize(d_gains.size());
        d_weights.assign(d_antennas, scale);
        for (size_t i = 0; i < d_gains.size(); ++i)
            d_unit_power[i] = d_gains[i] * gain_scale;
    }

    const code& pattern = d_code.pattern();
    d_real = !pattern.is_complex() && (d_combined || imaginary == 0);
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
    if (dense) {
        if (!written)
            write_dense();
        d_system.dense = d_dense.data();
    }
}

/// Sets the weights of maximal-ratio combining, if each antenna has one gain for all users.
bool channel_view::combine_antennas()
{
    const size_t each = d_chip_gains * d_user_gains;
    d_weights.resize(d_antennas);
    for (size_t antenna = 0; antenna < d_antennas; ++antenna) {
        const number* gains = &d_gains[antenna * each];
        const double most = common_tolerance * common_tolerance * power_of(*gains);
        for (size_t i = 1; i < each && !std::isnan(d_power); ++i)
            if (power_of(gains[i] - *gains) > most)
                return false;
        d_weights[antenna] = std::conj(*gains) / (d_power * std::sqrt(d_points.bits()));
    }
    return true;
}

void channel_view::write_dense()
{
    const code& pattern = *d_system.code;
    const size_t stride = padded(d_system.bits), parts = d_real ? 1 : 2;
    const size_t axis_bits = d_points.axis_bits, axes = d_points.axes / systems();
    d_dense.assign(d_system.rows * stride, 0);
    std::complex<float> weights[4];
    for (int bit = 0; bit < d_points.bits(); ++bit)
        weights[bit] = d_points.weight(bit) * std::sqrt(float(d_points.bits()));
    for (size_t row = 0; row < d_system.rows / parts; ++row) {
        const size_t chip = row % d_chips, gain_row = d_chip_gains > 1 ? row : row / d_chips;
        float* out = &d_dense[row * parts * stride];
        for (size_t user = 0; user < d_users; ++user) {
            const size_t index = gain_row * d_user_gains + (d_user_gains > 1 ? user : 0);
            const std::complex<float> arrived =
                pattern.entry(chip, user) * d_system.gains[d_combined ? 0 : index];
            for (size_t axis = 0; axis < axes; ++axis) {
                for (size_t bit = 0; bit < axis_bits; ++bit) {
                    const std::complex<float> entry = arrived * weights[axis * axis_bits + bit];
                    const size_t column = (axis * d_users + user) * axis_bits + bit;
                    out[column] = entry.real();
                    if (!d_real)
                        out[stride + column] = entry.imag();
                }
            }
        }
    }
}

float channel_view::scaled_variance(double noise_var) const
{
    return std::clamp(noise_var / d_power, 1e-18, 1e18); // keeps LLRs finite in single precision
}

void channel_view::scale(const float* __restrict chips, float* __restrict scaled) const
{
    const size_t count = d_chips, parts = d_real ? 1 : 2;
    for (size_t antenna = 0; antenna < d_antennas; ++antenna) {
        const float a = d_weights[antenna].real(), b = d_weights[antenna].imag();
        const float* in = chips + antenna * count * (d_complex_chips ? 2 : 1);
        float* out = scaled + (d_combined ? 0 : antenna * count * parts);
        const bool adds = d_combined && antenna > 0;
        const auto write = [&](float* to, size_t step, auto value) {
            if (adds)
                for (size_t chip = 0; chip < count; ++chip)
                    to[chip * step] += value(chip);
            else
                for (size_t chip = 0; chip < count; ++chip)
                    to[chip * step] = value(chip);
        };
        const auto real = [&](size_t chip) { return a * in[2 * chip] - b * in[2 * chip + 1]; };
        const auto imaginary = [&](size_t chip) { return b * in[2 * chip] + a * in[2 * chip + 1]; };
        if (!d_complex_chips) {
            write(out, 1, [&](size_t chip) { return a * in[chip]; });
        } else if (d_real) {
            write(out, 1, real);
            if (d_apart)
                write(out + d_system.rows, 1, imaginary);
        } else {
            write(out, 2, real);
            write(out + 1, 2, imaginary);
        }
    }
}

} // namespace gr::ud_cdma
