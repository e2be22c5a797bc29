// SPDX-License-Identifier: GPL-3.0-or-later
#include "despreading.h"
#include "search/policy.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace gr::ud_cdma {
namespace {

/// Sets these gains to their median, by real and imaginary part. False if they were equal to 6
/// digits.
bool make_common(gr_complex* first, gr_complex* last, bool is_complex)
{
    const auto differs = [&](gr_complex gain) {
        const gr_complex apart = gain - *first;
        return !(std::norm(is_complex ? apart : apart.real()) <= 1e-12f * std::norm(*first));
    };
    if (std::none_of(first, last, differs))
        return false;
    if (!std::all_of(first, last, [](gr_complex gain) { return std::isfinite(std::abs(gain)); })) {
        std::fill(first, last, NAN); // which makes the symbol invalid
        return false;
    }
    gr_complex* middle = first + (last - first) / 2;
    std::nth_element(first, middle, last, [](auto a, auto b) { return a.real() < b.real(); });
    const float real = middle->real();
    std::nth_element(first, middle, last, [](auto a, auto b) { return a.imag() < b.imag(); });
    std::fill(first, last, gr_complex(real, middle->imag()));
    return true;
}

class despreader_impl : public despreader, public despreading
{
public:
    despreader_impl(const code& code, const despreading_inputs& inputs, const std::string& name,
                    double noise_var, int max_tries, int threads)
        : gr::block("despreader", inputs.signature(), ports({1})), despreading(inputs, noise_var),
          d_detector(code, name, max_tries, inputs.points, threads), d_name(name),
          d_needs_common_gain(inputs.gains_port && look_up(name).needs_lattice)
    {
    }

    uint64_t unresolved() const override { return d_unresolved; }

private:
    symbol_counts detect(const received& given, double noise_var, void* out) override
    {
        const received input = d_needs_common_gain ? with_common_gains(given) : given;
        d_flags.resize(input.symbols);
        symbol_counts found =
            d_detector.detect(input, static_cast<uint8_t*>(out), noise_var, d_flags.data());
        for (size_t symbol : d_unequal)
            found.unresolved += !std::exchange(d_flags[symbol], 1);
        for (size_t symbol = 0; found.unresolved && symbol < input.symbols; ++symbol)
            if (d_flags[symbol])
                add_item_tag(0, nitems_written(0) + symbol * d_ports.bits, d_key, pmt::PMT_T);
        d_unresolved += found.unresolved;
        return found;
    }

    /// The median is the gain that power control aims at, whoever is in a deep fade.
    received with_common_gains(received input)
    {
        d_common.assign(input.gains, input.gains + input.symbols * d_ports.gains);
        d_unequal.clear();
        const size_t step = d_ports.gains / input.antennas;
        for (size_t at = 0; at < d_common.size(); at += step)
            if (make_common(&d_common[at], &d_common[at] + step, input.complex_chips))
                d_unequal.push_back(at / d_ports.gains);
        if (!d_unequal.empty() && !std::exchange(d_warned, true))
            d_logger->warn(
                "{} needs one gain common to all users. Where theirs differ, it takes "
                "the median and the symbol is unresolved; fda-plus and ml take any gains",
                d_name);
        input.gains = d_common.data();
        return input;
    }

    void validate(const received& input) override
    {
        d_detector.detect(input, std::vector<uint8_t>(d_ports.bits).data());
    }

    detector d_detector;
    const std::string d_name;
    const bool d_needs_common_gain;
    bool d_warned = false;
    std::vector<gr_complex> d_common;
    std::vector<size_t> d_unequal; // the symbols whose gains were not common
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
        if (method == "exact" && inputs.gains_port)
            d_make_fast = [=] {
                return std::make_unique<soft_detector>(code, "fast", inputs.points, threads);
            };
    }

private:
    symbol_counts detect(const received& input, double noise_var, void* out) override
    {
        try {
            return (d_fast ? *d_fast : d_detector)
                .detect(input, static_cast<float*>(out), noise_var);
        } catch (const std::invalid_argument&) {
            if (!d_make_fast || d_fast)
                throw;
        }
        d_fast = d_make_fast();
        const symbol_counts found = detect(input, noise_var, out);
        d_logger->warn("these gains leave too many words for method='exact' to sum, so it goes on "
                       "with method='fast'");
        return found;
    }

    void validate(const received& input) override
    {
        d_detector.detect(input, std::vector<float>(d_ports.bits).data(), 1);
    }

    soft_detector d_detector;
    // Whether "exact" can run shows only with the gains.
    std::function<std::unique_ptr<soft_detector>()> d_make_fast;
    std::unique_ptr<soft_detector> d_fast;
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
