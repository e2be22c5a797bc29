// SPDX-License-Identifier: GPL-3.0-or-later
#include "despreading.h"

namespace gr::ud_cdma {
namespace {

class despreader_impl : public despreader, public despreading
{
public:
    despreader_impl(const code& code, const despreading_inputs& inputs, const std::string& name,
                    double noise_var, int max_tries, int threads)
        : gr::block("despreader", inputs.signature(), ports({1})), despreading(inputs, noise_var),
          d_detector(code, name, max_tries, inputs.points, threads)
    {
    }

    uint64_t unresolved() const override { return d_unresolved; }

private:
    doubts detect(const received& input, double noise_var, void* out) override
    {
        d_flags.resize(input.symbols);
        const doubts found =
            d_detector.detect(input, static_cast<uint8_t*>(out), noise_var, d_flags.data());
        for (size_t symbol = 0; found.unresolved && symbol < input.symbols; ++symbol)
            if (d_flags[symbol])
                add_item_tag(0, nitems_written(0) + symbol * d_ports.bits, d_key, pmt::PMT_T);
        d_unresolved += found.unresolved;
        return found;
    }

    void rehearse(const received& input) override
    {
        d_detector.detect(input, std::vector<uint8_t>(d_ports.bits).data());
    }

    detector d_detector;
    const pmt::pmt_t d_key = pmt::intern("unresolved");
    std::vector<uint8_t> d_flags;
    std::atomic<uint64_t> d_unresolved = 0;
};

class soft_despreader_impl : public soft_despreader, public despreading
{
public:
    soft_despreader_impl(const code& code, const despreading_inputs& inputs, double noise_var,
                         const std::string& method, int threads)
        : gr::block("soft_despreader", inputs.signature(), ports({float_size})),
          despreading(inputs, noise_var), d_detector(code, method, inputs.points, threads)
    {
    }

private:
    doubts detect(const received& input, double noise_var, void* out) override
    {
        return d_detector.detect(input, static_cast<float*>(out), noise_var);
    }

    void rehearse(const received& input) override
    {
        detect(input, 1, std::vector<float>(d_ports.bits).data());
    }

    soft_detector d_detector;
};

} // namespace

despreader::sptr despreader::make(const code& code, const std::string& detector,
                                  const std::vector<gr_complex>& gains, bool gains_port,
                                  double noise_var, int max_tries, const std::string& chip_type,
                                  const despreader_options& options)
{
    auto block = gnuradio::make_block_sptr<despreader_impl>(
        code, despreading_inputs(code, chip_type, gains_port, options), detector, noise_var,
        max_tries, options.threads);
    block->set_gains(gains);
    return block;
}

soft_despreader::sptr soft_despreader::make(const code& code, double noise_var,
                                            const std::vector<gr_complex>& gains, bool gains_port,
                                            const std::string& chip_type, const std::string& method,
                                            const despreader_options& options)
{
    auto block = gnuradio::make_block_sptr<soft_despreader_impl>(
        code, despreading_inputs(code, chip_type, gains_port, options), noise_var, method,
        options.threads);
    block->set_gains(gains);
    return block;
}

} // namespace gr::ud_cdma
