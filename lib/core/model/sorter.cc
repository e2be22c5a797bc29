// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/sorter.h"
#include "model/gain_reader.h"

#include <algorithm>
#include <cstring>

namespace gr::ud_cdma {
namespace {

size_t floats_of_chips(const received& input, size_t chips)
{
    return input.antennas * chips * (input.complex_chips ? 2 : 1);
}

} // namespace

received part_of(const received& whole, const code& code, size_t bits, size_t first, size_t count)
{
    received part = whole;
    part.symbols = std::min(count, whole.symbols - first);
    part.chips += first * floats_of_chips(whole, code.chips());
    part.gains += first * gain_reader(code, whole).step;
    part.priors += whole.priors ? first * bits : 0;
    return part;
}

symbol_sorter::symbol_sorter(const code& code, modulation points)
    : d_points(points), d_chips(code.chips()), d_users(code.users()),
      d_plain(code.scales().empty() && points.bits() == 1), d_view(code, points),
      d_simplest(d_view.system()), d_noise_vars(most_places), d_priors(d_users * points.bits())
{
}

/// Puts a symbol's priors in the order of the searches. False if one is NaN.
bool symbol_sorter::order_priors(const float* priors)
{
    const size_t axis_bits = d_points.axis_bits;
    for (size_t user = 0; user < d_users; ++user)
        for (int axis = 0; axis < d_points.axes; ++axis)
            for (size_t bit = 0; bit < axis_bits; ++bit)
                d_priors[(axis * d_users + user) * axis_bits + bit] =
                    std::clamp(*priors++, -tuning::max_prior, tuning::max_prior);
    return is_usable(d_priors.data(), d_priors.size());
}

void symbol_sorter::sort(const received& input, double noise_var, handler& to)
{
    const size_t width = floats_of_chips(input, d_chips);
    const size_t gains = gain_reader(*d_simplest.code, input).step;
    d_view.read(input, 0);
    observation system = d_view.system();
    system.noise_var = d_view.scaled_variance(noise_var);
    if (d_plain && width == d_chips && !input.gains && !input.priors)
        return to.take({0, input.symbols, input.chips, nullptr, system});

    d_scaled.resize(input.symbols * d_points.axes * d_chips + width);
    if (system.channel == channel_kind::unit && !gains && !input.priors) {
        d_view.scale(input.chips, input.symbols, d_scaled.data());
        return to.take({0, input.symbols * d_points.axes, d_scaled.data(), nullptr, system});
    }

    std::fill_n(d_settled, input.symbols, 0);
    if (system.channel == channel_kind::complex_gains && d_points.bits() == 1 && !input.priors)
        to.settle(input, noise_var, system, d_settled);

    observation unit = system;
    const std::complex<float>* in_view = input.gains;
    size_t waiting = 0; // places of the unit channel, at the start of d_scaled
    const auto flush = [&](size_t end) {
        if (waiting)
            to.take({end - waiting, waiting, d_scaled.data(), d_noise_vars.data(), unit});
        waiting = 0;
    };
    for (size_t symbol = 0, place = 0; symbol < input.symbols; ++symbol, place += d_points.axes) {
        if (d_settled[symbol]) {
            flush(place);
            continue;
        }
        const auto* own = input.gains + symbol * gains;
        if (own != in_view && std::memcmp(own, in_view, gains * sizeof *own)) {
            in_view = own;
            const bool was_unit = system.channel == channel_kind::unit;
            d_view.read(input, symbol);
            system = d_view.system();
            system.noise_var = d_view.scaled_variance(noise_var);
            if (was_unit && system.channel != channel_kind::unit)
                flush(place);
        }
        float* scaled = &d_scaled[waiting * d_chips];
        d_view.scale(input.chips + symbol * width, 1, scaled);
        if (system.channel == channel_kind::unit && !input.priors) {
            unit = system;
            for (int axis = 0; axis < d_points.axes; ++axis)
                d_noise_vars[waiting++] = system.noise_var;
            continue;
        }
        if (input.priors && !order_priors(input.priors + symbol * d_priors.size()))
            scaled[0] = NAN;
        for (int part = 0; part < d_view.systems(); ++part) {
            system.priors = input.priors ? &d_priors[part * system.bits] : nullptr;
            to.take({place + part, 1, scaled + part * system.rows, nullptr, system});
        }
    }
    flush(input.symbols * d_points.axes);
}

} // namespace gr::ud_cdma
