#include "symbol_block.h"

#include <gnuradio/ud_cdma/despreader.h>
#include <gnuradio/ud_cdma/detector.h>

#include <atomic>
#include <mutex>

namespace gr::ud_cdma {
namespace {

/// The gains input is declared optional, so that check_topology can explain its absence.
io_signature::sptr inputs(const std::string& chip_type, bool gains_port)
{
    return gains_port ? ports({chip_size(chip_type), sizeof(gr_complex)}, 1)
                      : ports({chip_size(chip_type)});
}

class despreading : virtual public despreader_base, public symbol_block
{
public:
    void set_gains(const std::vector<gr_complex>& gains) override
    {
        if (d_gains_port && !gains.empty())
            refuse("gains_port", "True", "the gains come from the port, so gains must be empty");
        if (gains.size() > 1 && gains.size() != d_users)
            refuse("number of gains", gains.size(), "must be 0, 1 or " + std::to_string(d_users));
        for (gr_complex gain : gains)
            if (!std::isfinite(std::abs(gain)) || (!d_complex && gain.imag() != 0))
                refuse("gains entry", gain,
                       "must be finite, and real unless the chips are complex");
        if (!gains.empty() && gains == std::vector<gr_complex>(gains.size()))
            refuse("gains", 0, "must not all be zero");
        rehearse(describe(std::vector<float>(2 * d_chips).data(), 1, gains));
        const std::lock_guard lock(d_gains_mutex);
        d_gains = gains;
    }

    void set_noise_var(double noise_var) override
    {
        d_noise_var = checked(ranges::noise_var, noise_var);
    }
    uint64_t symbols() const override { return d_symbols; }
    uint64_t invalid() const override { return d_invalid; }

    bool check_topology(int connected, int) override
    {
        if (d_gains_port && connected < 2)
            refuse("gains_port", "True", "the gains input of " + alias() + " must be connected");
        return true;
    }

    bool stop() override
    {
        if (d_invalid)
            d_logger->warn("{} of {} symbols had NaN, infinite or huge chips, or unusable gains, "
                           "and gave zeros",
                           invalid(), symbols());
        return true;
    }

protected:
    despreading(const code& code, bool gains_port, double noise_var, const std::string& chip_type)
        : symbol_block(gains_port ? std::vector{code.chips(), code.users()}
                                  : std::vector{code.chips()},
                       {code.users()}),
          d_chips(code.chips()), d_users(code.users()), d_gains_port(gains_port),
          d_complex(is_complex(chip_type)), d_noise_var(checked(ranges::noise_var, noise_var))
    {
    }

    virtual doubts detect(const received& input, double noise_var, void* out) = 0;

    /// Throws if the detector cannot take the gains of this one symbol.
    virtual void rehearse(const received&) {}

    const size_t d_chips, d_users;

private:
    received describe(const void* chips, size_t symbols, const std::vector<gr_complex>& gains) const
    {
        return {static_cast<const float*>(chips),       symbols,          d_complex,
                gains.empty() ? nullptr : gains.data(), gains.size() > 1, false};
    }

    void process(size_t symbols, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        {
            const std::lock_guard lock(d_gains_mutex);
            d_gains_in_use = d_gains;
        }
        received input = describe(in[0], symbols, d_gains_in_use);
        if (d_gains_port) {
            input.gains = static_cast<const gr_complex*>(in[1]);
            input.gain_per_user = input.gain_per_symbol = true;
        }
        d_invalid += detect(input, d_noise_var, out[0]).invalid;
        d_symbols += symbols;
    }

    const bool d_gains_port, d_complex;
    std::mutex d_gains_mutex;
    std::vector<gr_complex> d_gains, d_gains_in_use;
    std::atomic<double> d_noise_var;
    std::atomic<uint64_t> d_symbols = 0, d_invalid = 0;
};

class despreader_impl : public despreader, public despreading
{
public:
    despreader_impl(const code& code, const std::string& name, bool gains_port, double noise_var,
                    int max_tries, const std::string& chip_type)
        : gr::block("despreader", inputs(chip_type, gains_port), ports({1})),
          despreading(code, gains_port, noise_var, chip_type), d_detector(code, name, max_tries)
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
                add_item_tag(0, nitems_written(0) + symbol * d_users, d_key, pmt::PMT_T);
        d_unresolved += found.unresolved;
        return found;
    }

    void rehearse(const received& input) override
    {
        if (input.gain_per_user)
            d_detector.detect(input, std::vector<uint8_t>(d_users).data());
    }

    detector d_detector;
    const pmt::pmt_t d_key = pmt::intern("unresolved");
    std::vector<uint8_t> d_flags;
    std::atomic<uint64_t> d_unresolved = 0;
};

class soft_despreader_impl : public soft_despreader, public despreading
{
public:
    soft_despreader_impl(const code& code, double noise_var, bool gains_port,
                         const std::string& chip_type, const std::string& method)
        : gr::block("soft_despreader", inputs(chip_type, gains_port), ports({sizeof(float)})),
          despreading(code, gains_port, noise_var, chip_type), d_detector(code, method)
    {
    }

private:
    doubts detect(const received& input, double noise_var, void* out) override
    {
        return d_detector.detect(input, static_cast<float*>(out), noise_var);
    }

    soft_detector d_detector;
};

} // namespace

despreader::sptr despreader::make(const code& code, const std::string& detector,
                                  const std::vector<gr_complex>& gains, bool gains_port,
                                  double noise_var, int max_tries, const std::string& chip_type)
{
    auto block = gnuradio::make_block_sptr<despreader_impl>(code, detector, gains_port, noise_var,
                                                            max_tries, chip_type);
    block->set_gains(gains);
    return block;
}

soft_despreader::sptr soft_despreader::make(const code& code, double noise_var,
                                            const std::vector<gr_complex>& gains, bool gains_port,
                                            const std::string& chip_type, const std::string& method)
{
    auto block = gnuradio::make_block_sptr<soft_despreader_impl>(code, noise_var, gains_port,
                                                                 chip_type, method);
    block->set_gains(gains);
    return block;
}

} // namespace gr::ud_cdma
