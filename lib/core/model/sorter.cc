#include "model/sorter.h"

#include <algorithm>

namespace gr::ud_cdma {
namespace {

constexpr double common_tolerance = 1e-6;

double power_of(std::complex<double> value) // std::norm takes a square root first
{
    return value.real() * value.real() + value.imag() * value.imag();
}

/// The limits keep LLRs finite in single precision.
float scaled_variance(double noise_var, double power)
{
    return std::clamp(noise_var / power, 1e-18, 1e18);
}

} // namespace

symbol_sorter::symbol_sorter(const code& code)
    : d_code(code), d_chips(code.chips()), d_users(code.users()), d_ones(d_users, 1),
      d_gains(d_users), d_scaled(2 * d_chips), d_noise_vars(longest_run)
{
}

std::complex<double> symbol_sorter::read_gains(const received& input, size_t symbol)
{
    d_channel = channel_kind::unit;
    if (!input.gains)
        return 1;
    const size_t count = input.gain_per_user ? d_users : 1;
    const auto gain = [&, gains = input.gains + symbol * count](size_t user) {
        return std::complex<double>(gains[user].real(),
                                    input.complex_chips ? gains[user].imag() : 0);
    };
    double total = 0, spread = 0, imaginary = 0;
    for (size_t user = 0; user < count; ++user) {
        total += power_of(gain(user));
        spread = std::max(spread, power_of(gain(user) - gain(0)));
        imaginary += std::abs(gain(user).imag());
    }
    if (!std::isfinite(total) || total == 0)
        return NAN;
    if (spread <= common_tolerance * common_tolerance * power_of(gain(0)))
        return gain(0);
    d_channel = imaginary == 0 ? channel_kind::real_gains : channel_kind::complex_gains;
    const double level = std::sqrt(total / count), scale = 1 / level;
    for (size_t user = 0; user < count; ++user)
        d_gains[user] = gain(user) * scale;
    return level;
}

doubts symbol_sorter::sort(const received& input, double noise_var, handler& to)
{
    const observation unit = {&d_code, channel_kind::unit, nullptr, d_ones.data(),
                              scaled_variance(noise_var, 1)};
    doubts total;
    if (!input.gains && !input.complex_chips) {
        for (size_t first = 0; first < input.symbols; first += longest_run)
            total += to.unit_gain({first, std::min(longest_run, input.symbols - first),
                                   input.chips + first * d_chips, nullptr, unit});
        return total;
    }

    d_run.resize(std::min(longest_run, input.symbols) * d_chips);
    size_t waiting = 0;
    const auto flush = [&](size_t end) {
        if (waiting)
            total +=
                to.unit_gain({end - waiting, waiting, d_run.data(), d_noise_vars.data(), unit});
        waiting = 0;
    };
    double power = 1;
    std::complex<double> inverse;
    for (size_t symbol = 0; symbol < input.symbols; ++symbol) {
        if (symbol == 0 || input.gain_per_symbol) {
            const std::complex<double> gain = read_gains(input, symbol);
            power = power_of(gain);
            inverse = std::conj(gain) / power;
        }
        const float* chips = input.chips + symbol * d_chips * (input.complex_chips ? 2 : 1);
        float* scaled = d_scaled.data();
        for (size_t chip = 0; chip < d_chips; ++chip) {
            const double real = chips[input.complex_chips ? 2 * chip : chip];
            const double imaginary = input.complex_chips ? chips[2 * chip + 1] : 0;
            scaled[2 * chip] = real * inverse.real() - imaginary * inverse.imag();
            scaled[2 * chip + 1] = real * inverse.imag() + imaginary * inverse.real();
        }
        const bool usable = is_usable(scaled, 2 * d_chips);
        if (usable && d_channel != channel_kind::unit) {
            flush(symbol);
            for (size_t chip = 0; d_channel == channel_kind::real_gains && chip < d_chips; ++chip)
                scaled[chip] = scaled[2 * chip];
            total += to.general(symbol, {&d_code, d_channel, scaled, d_gains.data(),
                                         scaled_variance(noise_var, power)});
            continue;
        }
        for (size_t chip = 0; chip < d_chips; ++chip)
            d_run[waiting * d_chips + chip] = usable ? scaled[2 * chip] : NAN;
        d_noise_vars[waiting++] = scaled_variance(noise_var, power);
        if (waiting == longest_run)
            flush(symbol + 1);
    }
    flush(input.symbols);
    return total;
}

} // namespace gr::ud_cdma
