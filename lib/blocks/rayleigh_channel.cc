#include "symbol_block.h"
#include "with_noise.h"

#include <gnuradio/ud_cdma/rayleigh_channel.h>

namespace gr::ud_cdma {
namespace {

class rayleigh_channel_impl : public with_noise<rayleigh_channel>, public symbol_block
{
public:
    rayleigh_channel_impl(const code& code, double ebn0_db, uint64_t seed,
                          const fading_options& options)
        : gr::block("rayleigh_channel", ports({float_size * code.chips()}),
                    ports({complex_size, complex_size}, 1)),
          with_noise(code, ebn0_db, seed),
          symbol_block({code.users()}, {code.chips(), code.users()}),
          d_fading(code.users(), options, seed)
    {
    }

private:
    void process(size_t symbols, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const size_t chips = d_code.chips(), users = d_code.users();
        const auto* sent = static_cast<const float*>(in[0]);
        auto* sum = static_cast<gr_complex*>(out[0]);
        std::fill_n(sum, symbols * chips, 0);
        for (size_t symbol = 0; symbol < symbols; ++symbol, sum += chips) {
            d_fading.advance();
            for (gr_complex gain : d_fading.gains())
                for (size_t chip = 0; chip < chips; ++chip)
                    sum[chip] += gain * *sent++;
            if (out.size() > 1)
                std::copy_n(d_fading.reported().data(), users,
                            static_cast<gr_complex*>(out[1]) + symbol * users);
        }
        add_noise(out[0], out[0], 2 * symbols * chips);
    }

    fading d_fading;
};

} // namespace

rayleigh_channel::sptr rayleigh_channel::make(const code& code, double ebn0_db,
                                              std::optional<uint64_t> seed,
                                              const fading_options& options)
{
    return gnuradio::make_block_sptr<rayleigh_channel_impl>(code, ebn0_db, seed_or_fresh(seed),
                                                            options);
}

} // namespace gr::ud_cdma
