// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_block.h"
#include "with_noise.h"

#include <gnuradio/ud_cdma/awgn_channel.h>

namespace gr::ud_cdma {
namespace {

class awgn_channel_impl : public with_noise<awgn_channel>
{
public:
    awgn_channel_impl(const code& code, double ebn0_db, uint64_t seed, int chip_size,
                      modulation points, double rate)
        : gr::sync_block("awgn_channel", ports({chip_size}), ports({chip_size})),
          with_noise(code, ebn0_db, seed, points, rate), d_parts(chip_size / sizeof(float))
    {
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        add_noise(in[0], out[0], count * d_parts);
        return count;
    }

private:
    const size_t d_parts;
};

} // namespace

awgn_channel::sptr awgn_channel::make(const code& code, double ebn0_db,
                                      std::optional<uint64_t> seed, const std::string& chip_type,
                                      const std::string& name, double rate)
{
    const modulation points = modulation::named(name);
    return gnuradio::make_block_sptr<awgn_channel_impl>(
        code, ebn0_db, seed_or_fresh(seed), chip_size(code, points, chip_type), points, rate);
}

} // namespace gr::ud_cdma
