// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/precoding.h"
#include "symbol_block.h"
#include "with_noise.h"

#include <gnuradio/ud_cdma/fading.h>
#include <gnuradio/ud_cdma/multipath.h>

namespace gr::ud_cdma {
namespace {

int checked_paths(int paths) { return checked(ranges::paths, paths); }

/// Copies the `count` chips of one item, which are floats or complex.
void widen(const void* items, bool is_complex, size_t item, size_t count, gr_complex* out)
{
    if (is_complex)
        std::copy_n(static_cast<const gr_complex*>(items) + item * count, count, out);
    else
        std::copy_n(static_cast<const float*>(items) + item * count, count, out);
}

class channel_taps_impl : public channel_taps, public symbol_block
{
public:
    channel_taps_impl(int users, const std::vector<float>& amplitudes, const fading_options& timing,
                      uint64_t seed)
        : gr::block("channel_taps", io_signature::make(0, 0, 0),
                    ports({complex_size * int(amplitudes.size())})),
          symbol_block({}, {users}), d_amplitudes(amplitudes),
          d_fading(users * amplitudes.size(), timing, seed)
    {
        tag_fading(timing);
    }

private:
    void process(size_t symbols, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        auto* taps = static_cast<gr_complex*>(out[0]);
        for (size_t symbol = 0; symbol < symbols; ++symbol) {
            d_fading.advance();
            for (auto gain = d_fading.gains().begin(); gain != d_fading.gains().end();)
                for (float amplitude : d_amplitudes)
                    *taps++ = *gain++ * amplitude;
        }
    }

    const std::vector<float> d_amplitudes;
    fading d_fading;
};

class precoder_impl : public precoder, public symbol_block
{
public:
    precoder_impl(const code& code, int paths, std::optional<double> power_control_db,
                  std::optional<double> peak_limit_db, modulation points,
                  std::optional<bool> spread_phases)
        : gr::block("precoder",
                    ports({chip_size(code, points) * code.chips(), complex_size * paths}),
                    ports({complex_size * (code.chips() + paths - 1), complex_size}, 1)),
          symbol_block({code.users(), code.users()}, {code.users(), code.users()}),
          d_chips(code.chips()), d_users(code.users()), d_paths(paths),
          d_complex(has_complex_chips(code, points)),
          d_phases(aimed_phases(d_chips, d_users, spread_phases, power_control_db.has_value())),
          d_wanted(d_chips), d_precoding(d_chips, paths, power_control_db, peak_limit_db)
    {
    }

private:
    void process(size_t symbols, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        for (size_t item = 0; item < symbols * d_users; ++item) {
            const gr_complex phase = d_phases[item % d_users];
            widen(in[0], d_complex, item, d_chips, d_wanted.data());
            for (gr_complex& chip : d_wanted)
                chip *= phase;
            const float gain = d_precoding.precode(
                d_wanted.data(), static_cast<const gr_complex*>(in[1]) + item * d_paths,
                static_cast<gr_complex*>(out[0]) + item * (d_chips + d_paths - 1));
            if (out.size() > 1)
                static_cast<gr_complex*>(out[1])[item] = gain * phase;
        }
    }

    const size_t d_chips, d_users, d_paths;
    const bool d_complex;
    const std::vector<gr_complex> d_phases;
    std::vector<gr_complex> d_wanted;
    precoding d_precoding;
};

class multipath_channel_impl : public with_noise<multipath_channel>, public symbol_block
{
public:
    multipath_channel_impl(const code& code, double ebn0_db, int paths, bool precoded,
                           uint64_t seed, modulation points, double rate)
        : gr::block("multipath_channel",
                    ports({precoded ? complex_size * (code.chips() + paths - 1)
                                    : chip_size(code, points) * code.chips(),
                           complex_size * paths}),
                    precoded ? ports({complex_size}) : ports({complex_size, complex_size}, 1)),
          with_noise(code, ebn0_db, seed, points, rate),
          symbol_block({code.users(), code.users()}, precoded
                                                         ? std::vector{code.chips()}
                                                         : std::vector{code.chips(), code.users()}),
          d_paths(paths), d_span(code.chips() + paths - 1),
          d_recent(precoded ? 0 : code.users() * d_span)
    {
    }

private:
    /// Without precoding, symbols follow each other with no guard, so the last one's end echoes in.
    const gr_complex* with_previous_chips(const void* items, size_t item)
    {
        gr_complex* recent = &d_recent[item % d_code.users() * d_span];
        widen(items, has_complex_chips(d_code, d_points), item, d_code.chips(),
              std::copy(recent + d_code.chips(), recent + d_span, recent));
        return recent;
    }

    void process(size_t symbols, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const size_t chips = d_code.chips(), users = d_code.users();
        auto* sum = static_cast<gr_complex*>(out[0]);
        std::fill_n(sum, symbols * chips, 0);
        for (size_t item = 0; item < symbols * users; ++item) {
            const gr_complex* taps = static_cast<const gr_complex*>(in[1]) + item * d_paths;
            const gr_complex* sent = d_recent.empty()
                                         ? static_cast<const gr_complex*>(in[0]) + item * d_span
                                         : with_previous_chips(in[0], item);
            propagate(sent, taps, chips, d_paths, sum + item / users * chips);
            if (out.size() > 1)
                static_cast<gr_complex*>(out[1])[item] = taps[0];
        }
        add_noise(sum, sum, 2 * symbols * chips);
        if (out.size() > 1)
            tag_echoes(static_cast<const gr_complex*>(in[1]), symbols);
    }

    /// The taps' mean powers are not known here, so they are measured: anew whenever the number of
    /// symbols has doubled.
    void tag_echoes(const gr_complex* taps, size_t symbols)
    {
        const size_t users = d_code.users();
        for (size_t symbol = 0; symbol < symbols; ++symbol) {
            for (size_t user = 0; user < users; ++user, taps += d_paths)
                for (size_t path = 1; path < d_paths; ++path)
                    if (const float power = std::norm(taps[path]); std::isfinite(power))
                        d_echo_sum += power;
            if (const uint64_t before = d_symbols++; (before & d_symbols) == 0)
                d_echo_power = d_echo_sum / (d_symbols * users);
            tag_noise(symbol * users, d_echo_power * d_code.bit_energy());
        }
    }

    const size_t d_paths, d_span;
    std::vector<gr_complex> d_recent; // [user][chip]
    uint64_t d_symbols = 0;
    double d_echo_sum = 0, d_echo_power = 0;
};

} // namespace

channel_taps::sptr channel_taps::make(const code& code, const std::vector<double>& tap_powers_db,
                                      int block_symbols, double doppler,
                                      std::optional<uint64_t> seed)
{
    checked_paths(tap_powers_db.size());
    std::vector<float> amplitudes;
    double total = 0;
    for (double power_db : tap_powers_db)
        total +=
            std::pow(amplitudes.emplace_back(amplitude_of_db(ranges::tap_powers_db, power_db)), 2);
    for (float& amplitude : amplitudes)
        amplitude /= std::sqrt(total);
    fading_options timing;
    timing.block_symbols = block_symbols;
    timing.doppler = doppler;
    return gnuradio::make_block_sptr<channel_taps_impl>(code.users(), amplitudes, timing,
                                                        seed_or_fresh(seed));
}

precoder::sptr precoder::make(const code& code, int paths, std::optional<double> power_control_db,
                              std::optional<double> peak_limit_db, const std::string& name,
                              std::optional<bool> spread_phases)
{
    return gnuradio::make_block_sptr<precoder_impl>(code, checked_paths(paths), power_control_db,
                                                    peak_limit_db, modulation::named(name),
                                                    spread_phases);
}

multipath_channel::sptr multipath_channel::make(const code& code, double ebn0_db, int paths,
                                                bool precoded, std::optional<uint64_t> seed,
                                                const std::string& name, double rate)
{
    return gnuradio::make_block_sptr<multipath_channel_impl>(code, ebn0_db, checked_paths(paths),
                                                             precoded, seed_or_fresh(seed),
                                                             modulation::named(name), rate);
}

} // namespace gr::ud_cdma
