// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/mmse_pic.h"
#include "filter/amplitudes.h"
#include "model/checks.h"
#include "model/sorter.h"

#include <algorithm>

namespace gr::ud_cdma {
namespace {

constexpr double least_noise_share = 1e-7; // of a bit's energy; keeps the inverse finite
constexpr size_t symbols_at_a_time = 256;  // whose values stay in the cache

/// Refuses a system that is beyond the limit of all joint searches.
void check_size(const code& code, size_t bits, size_t rows)
{
    plan_for(code, {"mmse-pic", 0, channel_kind::dense, int(bits), int(rows)});
}

} // namespace

mmse_pic::mmse_pic(const code& code, modulation points)
    : d_code(code), d_points(points), d_bits(code.users() * points.bits())
{
    const bool is_complex = code.is_complex();
    check_size(code, is_complex ? d_bits : d_bits / points.axes, code.chips() * (1 + is_complex));
}

symbol_counts mmse_pic::detect(const received& input, double noise_var, float* llrs, uint8_t*)
{
    if (!input.complex_chips && has_complex_chips(d_code, d_points))
        refuse("complex_chips", "false", "this code or modulation needs complex chips");
    checked(ranges::antennas, input.antennas);
    // The users' own gains may undo their scales, so the limits must see the product.
    const bool is_scaled = !d_code.scales().empty() && input.gains && input.gain_per_user;
    const code& code = is_scaled ? d_code.pattern() : d_code;
    symbol_counts total;
    for (size_t start = 0; start < input.symbols; start += symbols_at_a_time) {
        received part = part_of(input, code, d_bits, start, symbols_at_a_time);
        part = is_scaled ? with_scales(part) : part;
        for (size_t first = 0, end = 1; first < part.symbols; first = end++) {
            const gains_kind kind = kind_of(code, part, first);
            while (end < part.symbols &&
                   (!part.gain_per_symbol || kind_of(code, part, end) == kind))
                ++end;
            total.invalid += detect_alike(code, part_of(part, code, d_bits, first, end - first),
                                          kind, noise_var, llrs + (start + first) * d_bits);
        }
    }
    return total;
}

received mmse_pic::with_scales(received input)
{
    const size_t count = gain_reader(d_code, input).count;
    d_scaled_gains.resize(input.gain_per_symbol ? input.symbols * count : count);
    for (size_t i = 0; i < d_scaled_gains.size();)
        for (const std::complex<float> scale : d_code.scales()) {
            d_scaled_gains[i] =
                scale * (input.complex_chips ? input.gains[i] : input.gains[i].real());
            ++i;
        }
    input.gains = d_scaled_gains.data();
    return input;
}

mmse_pic::gains_kind mmse_pic::kind_of(const code& code, const received& input, size_t symbol) const
{
    if (code.is_complex())
        return gains_kind::complex;
    const gain_reader reader(code, input);
    const std::complex<float>*gains = input.gains + symbol * reader.step,
          *end = gains + reader.count;
    const size_t each = reader.chips * reader.users;
    bool is_common = true;
    for (const auto* own = gains; is_common && own != end; own += each)
        is_common = std::equal(own + 1, own + each, own);
    if (is_common)
        return gains_kind::common;
    const auto is_real = [](std::complex<float> gain) { return gain.imag() == 0; };
    return !input.complex_chips || std::all_of(gains, end, is_real) ? gains_kind::real
                                                                    : gains_kind::complex;
}

/// The real chips of I or Q, scaled as if that axis had all the energy. Common gains are combined
/// into one antenna's.
received mmse_pic::one_axis(const received& input, gains_kind kind, int axis)
{
    const bool combines = kind == gains_kind::common;
    const size_t length = d_code.chips(), antennas = input.antennas;
    const gain_reader gains(d_code, input);
    const auto turn = std::complex<double>(axis == 0, axis == 1) * std::sqrt(d_points.axes);
    d_axis_chips.assign(input.symbols * (combines ? 1 : antennas) * length, 0);
    d_combined_gains.resize(input.symbols);
    const float* chips = input.chips;
    for (size_t symbol = 0; symbol < input.symbols; ++symbol) {
        double power = 0;
        for (size_t antenna = 0; combines && antenna < antennas; ++antenna) {
            const std::complex<double> gain = gains(symbol, antenna, 0, 0);
            power += gain.real() * gain.real() + gain.imag() * gain.imag();
        }
        const double size = std::sqrt(power);
        d_combined_gains[symbol] = size;
        for (size_t antenna = 0; antenna < antennas; ++antenna) {
            const std::complex<float> weight(
                combines ? turn * std::complex<double>(gains(symbol, antenna, 0, 0)) / size : turn);
            float* out = &d_axis_chips[(combines ? symbol : symbol * antennas + antenna) * length];
            if (input.complex_chips)
                for (size_t chip = 0; chip < length; ++chip, chips += 2)
                    out[chip] += weight.real() * chips[0] + weight.imag() * chips[1];
            else
                for (size_t chip = 0; chip < length; ++chip)
                    out[chip] += weight.real() * *chips++;
        }
    }
    received real = input;
    if (combines)
        real = {nullptr, input.symbols, false, d_combined_gains.data(), false, true};
    real.chips = d_axis_chips.data();
    real.complex_chips = false;
    real.priors = input.priors;
    return real;
}

/// For symbols whose gains are of one kind. Returns how many were unusable.
size_t mmse_pic::detect_alike(const code& code, const received& input, gains_kind kind,
                              double noise_var, float* llrs)
{
    d_is_invalid.assign(input.symbols, 0);
    if (kind == gains_kind::complex) {
        detect_system(code, d_points.axes, input, noise_var, llrs);
    } else if (d_points.axes == 1) {
        detect_system(code, 1, one_axis(input, kind, 0), noise_var, llrs);
    } else {
        const size_t count = input.symbols * d_bits / 2, each = d_points.axis_bits;
        d_axis_priors.resize(count);
        d_axis_llrs.resize(count);
        for (int axis = 0; axis < 2; ++axis) {
            const auto place = [=](size_t i) { return 2 * i - (i & (each - 1)) + axis * each; };
            received own = one_axis(input, kind, axis);
            for (size_t i = 0; input.priors && i < count; ++i)
                d_axis_priors[i] = input.priors[place(i)];
            own.priors = input.priors ? d_axis_priors.data() : nullptr;
            detect_system(code, 1, own, 2 * noise_var, d_axis_llrs.data());
            for (size_t i = 0; i < count; ++i)
                llrs[place(i)] = d_axis_llrs[i];
        }
    }
    for (size_t symbol = 0; symbol < input.symbols; ++symbol)
        if (d_is_invalid[symbol])
            std::fill_n(llrs + symbol * d_bits, d_bits, 0);
    return std::count(d_is_invalid.begin(), d_is_invalid.end(), 1);
}

void mmse_pic::detect_system(const code& code, int axes, const received& input, double noise_var,
                             float* llrs)
{
    const int each = d_points.axis_bits, user_bits = axes * each;
    const float most_chip = huge_chip / std::sqrt(code.pattern().bit_energy() * user_bits);
    const linear_system system{code,     axes, input, noise_var, least_noise_share / user_bits,
                               most_chip};
    const size_t count = input.symbols * system.unknowns(), bits = code.users() * user_bits;
    check_size(code, bits, system.rows());
    for (std::vector<float>* values : {&d_means, &d_variances, &d_evidence, &d_precisions})
        values->resize(count);
    estimates values{nullptr, nullptr, d_evidence.data(), d_precisions.data()};
    d_priors.resize(input.priors ? count * each : 0);
    if (input.priors) {
        for (size_t i = 0; i < d_priors.size(); ++i)
            d_priors[i] =
                std::min(std::max(input.priors[i], -tuning::max_prior), tuning::max_prior);
        for (size_t symbol = 0; symbol < input.symbols; ++symbol)
            d_is_invalid[symbol] |= !is_usable(&d_priors[symbol * bits], bits);
        moments({each, count, nullptr, nullptr, d_priors.data()}, d_means.data(),
                d_variances.data());
        values.means = d_means.data();
        values.variances = d_variances.data();
    }
    d_symbols.clear();
    for (size_t symbol = 0; symbol < input.symbols; ++symbol)
        if (!d_is_invalid[symbol])
            d_symbols.push_back(symbol);
    for (const uint32_t symbol : d_filters.estimate(system, d_symbols, values))
        d_is_invalid[symbol] = 1;
    bit_llrs(
        {each, count, values.evidence, values.precisions, input.priors ? d_priors.data() : nullptr},
        llrs);
    for (size_t i = 0; i < d_priors.size(); ++i)
        llrs[i] += d_priors[i];
}

} // namespace gr::ud_cdma
