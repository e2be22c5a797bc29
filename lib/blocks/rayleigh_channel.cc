// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_block.h"
#include "with_noise.h"

#include <gnuradio/ud_cdma/rayleigh_channel.h>

#include <mutex>

namespace gr::ud_cdma {
namespace {

class rayleigh_channel_impl : public with_noise<rayleigh_channel>, public symbol_block
{
public:
    rayleigh_channel_impl(const code& code, double ebn0_db, uint64_t seed,
                          const fading_options& options, fading gains, modulation points,
                          double rate)
        : gr::block("rayleigh_channel", ports({chip_size(code, points) * code.chips()}),
                    ports({complex_size, complex_size}, 1)),
          with_noise(code, ebn0_db, seed, points, rate),
          symbol_block({code.users()},
                       {options.antennas * code.chips(), int(gains.gains().size())}),
          d_antennas(options.antennas), d_gain_per_chip(options.gain_per_chip), d_seed(seed),
          d_fading(std::move(gains))
    {
        tag_fading(options);
    }

    void set_fading(const fading_options& options) override
    {
        if (options.antennas != d_antennas || options.gain_per_chip != d_gain_per_chip)
            refuse("antennas", options.antennas,
                   "it and gain_per_chip shape the streams, so they cannot change");
        const std::lock_guard lock(d_turn);
        d_fading = fading(d_code.users(), options, ++d_seed, d_code.chips());
        tag_fading(options);
    }

private:
    template <typename Chip>
    void fade(const Chip* sent, gr_complex* sum) const
    {
        const size_t chips = d_code.chips(), users = d_code.users();
        const size_t chip_step = d_gain_per_chip ? users : 0;
        const gr_complex* gains = d_fading.gains().data();
        for (int antenna = 0; antenna < d_antennas; ++antenna, sum += chips) {
            for (size_t user = 0; user < users; ++user) {
                const Chip* own = sent + user * chips;
                const gr_complex gain = gains[user];
                for (size_t chip = 0; chip < chips; ++chip)
                    sum[chip] += (chip_step ? gains[chip * chip_step + user] : gain) * own[chip];
            }
            gains += d_gain_per_chip ? chips * users : users;
        }
    }

    void process(size_t symbols, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const std::lock_guard lock(d_turn);
        const size_t sent = d_code.chips() * d_code.users(), heard = d_antennas * d_code.chips();
        auto* sum = static_cast<gr_complex*>(out[0]);
        std::fill_n(sum, symbols * heard, 0);
        for (size_t symbol = 0; symbol < symbols; ++symbol, sum += heard) {
            d_fading.advance();
            if (has_complex_chips(d_code, d_points))
                fade(static_cast<const gr_complex*>(in[0]) + symbol * sent, sum);
            else
                fade(static_cast<const float*>(in[0]) + symbol * sent, sum);
            if (const auto& gains = d_fading.reported(); out.size() > 1)
                std::copy(gains.begin(), gains.end(),
                          static_cast<gr_complex*>(out[1]) + symbol * gains.size());
        }
        add_noise(out[0], out[0], 2 * symbols * heard);
        if (symbols && out.size() > 1)
            tag_noise(0, d_fading.options().estimate_error * d_code.bit_energy(), d_gain_per_chip);
    }

    const int d_antennas;
    const bool d_gain_per_chip;
    uint64_t d_seed;
    std::mutex d_turn;
    fading d_fading;
};

} // namespace

rayleigh_channel::sptr rayleigh_channel::make(const code& code, double ebn0_db,
                                              std::optional<uint64_t> given_seed,
                                              const fading_options& options,
                                              const std::string& name, double rate)
{
    const uint64_t seed = seed_or_fresh(given_seed);
    return gnuradio::make_block_sptr<rayleigh_channel_impl>(
        code, ebn0_db, seed, options, fading(code.users(), options, seed, code.chips()),
        modulation::named(name), rate);
}

} // namespace gr::ud_cdma
