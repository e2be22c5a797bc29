#include "symbol_block.h"

#include <gnuradio/ud_cdma/modulator.h>
#include <gnuradio/ud_cdma/spreader.h>

namespace gr::ud_cdma {
namespace {

class spreader_impl : public spreader, public symbol_block
{
public:
    spreader_impl(const code& code, bool combine, const std::string& chip_type)
        : gr::block("spreader", ports({1}),
                    ports({chip_size(chip_type) * (combine ? 1 : code.chips())})),
          symbol_block({code.users()}, {combine ? code.chips() : code.users()}), d_modulator(code),
          d_combine(combine), d_complex(is_complex(chip_type))
    {
    }

private:
    void process(size_t symbols, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        if (d_complex)
            d_real.resize(symbols * d_modulator.chips() * (d_combine ? 1 : d_modulator.users()));
        const auto* bits = static_cast<const uint8_t*>(in[0]);
        float* chips = d_complex ? d_real.data() : static_cast<float*>(out[0]);
        if (d_combine)
            d_modulator.spread(bits, symbols, chips);
        else
            d_modulator.spread_apart(bits, symbols, chips);
        if (d_complex)
            std::copy(d_real.begin(), d_real.end(), static_cast<gr_complex*>(out[0]));
    }

    const modulator d_modulator;
    const bool d_combine, d_complex;
    std::vector<float> d_real;
};

} // namespace

spreader::sptr spreader::make(const code& code, const std::vector<int>& user_ids, bool combine,
                              const std::string& chip_type)
{
    return gnuradio::make_block_sptr<spreader_impl>(user_ids.empty() ? code : code.subset(user_ids),
                                                    combine, chip_type);
}

} // namespace gr::ud_cdma
