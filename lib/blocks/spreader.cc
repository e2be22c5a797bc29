// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_block.h"

#include <gnuradio/ud_cdma/modulator.h>
#include <gnuradio/ud_cdma/spreader.h>

namespace gr::ud_cdma {
namespace {

class spreader_impl : public spreader, public symbol_block
{
public:
    spreader_impl(const code& code, bool combine, int chip_size, modulation points)
        : gr::block("spreader", ports({1}), ports({chip_size * (combine ? 1 : code.chips())})),
          symbol_block({code.users() * points.bits()}, {combine ? code.chips() : code.users()}),
          d_modulator(code, points), d_combine(combine),
          d_widens(chip_size == complex_size && !d_modulator.is_complex())
    {
    }

private:
    void process(size_t symbols, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        if (d_widens)
            d_real.resize(symbols * d_modulator.chips() * (d_combine ? 1 : d_modulator.users()));
        const auto* bits = static_cast<const uint8_t*>(in[0]);
        float* chips = d_widens ? d_real.data() : static_cast<float*>(out[0]);
        if (d_combine)
            d_modulator.spread(bits, symbols, chips);
        else
            d_modulator.spread_apart(bits, symbols, chips);
        if (d_widens)
            std::copy(d_real.begin(), d_real.end(), static_cast<gr_complex*>(out[0]));
    }

    const modulator d_modulator;
    const bool d_combine, d_widens;
    std::vector<float> d_real;
};

} // namespace

spreader::sptr spreader::make(const code& code, const std::vector<int>& user_ids, bool combine,
                              const std::string& chip_type, const std::string& name)
{
    const modulation points = code.points(modulation::named(name));
    return gnuradio::make_block_sptr<spreader_impl>(user_ids.empty() ? code : code.subset(user_ids),
                                                    combine, chip_size(code, points, chip_type),
                                                    points);
}

} // namespace gr::ud_cdma
