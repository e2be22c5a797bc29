// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "symbol_block.h"

#include <gnuradio/ud_cdma/despreader.h>
#include <gnuradio/ud_cdma/detector.h>
#include <gnuradio/ud_cdma/stream_tags.h>

#include <atomic>
#include <mutex>

namespace gr::ud_cdma {

/// The inputs of a block that despreads.
struct despreading_inputs {
    despreading_inputs(const code& code, const std::string& chip_type, bool gains_port,
                       const despreader_options& options);

    /// Those after the first are declared optional, so that check_topology can explain their
    /// absence.
    io_signature::sptr signature() const { return ports(sizes, sizes.size() - 1); }

    modulation points;
    received form;      // without its arrays
    size_t gains, bits; // for each symbol
    bool gains_port, priors_port;
    std::vector<int> sizes, items; // port by port, for each symbol
};

/// Gathers the chips, gains, priors and noise variance for `detect`.
class despreading : virtual public despreader_base, public symbol_block
{
public:
    void set_gains(const std::vector<gr_complex>& gains) override;
    void set_noise_var(double noise_var) override;
    uint64_t symbols() const override { return d_symbols; }
    uint64_t invalid() const override { return d_invalid; }

    bool check_topology(int connected, int) override;
    /// Ends each call before the step with the next tag that counts, and drops stray symbols.
    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override;
    bool stop() override;

protected:
    /// It works in whole steps of so many symbols and output items; 0 items is one for each bit.
    despreading(const despreading_inputs& inputs, double noise_var, int step_symbols = 1,
                int step_items = 0);

    virtual symbol_counts detect(const received& input, double noise_var, void* out) = 0;

    /// Throws if the detector cannot take this one symbol.
    virtual void validate(const received&) {}

    /// Gives `detect` so many symbols, and counts them.
    void detect_symbols(size_t symbols, gr_vector_const_void_star& in, void* out);

    const despreading_inputs d_ports;
    std::atomic<uint64_t> d_invalid = 0;
    tag_follower d_chip_tags, d_gain_tags;

private:
    size_t usable(tag_follower& follower, size_t port, size_t available);
    bool moves(const tag_t& tag) const override { return !d_chip_tags.merges(tag); }
    received describe(const void* chips, size_t symbols,
                      const std::vector<gr_complex>& gains) const;
    void process(size_t steps, gr_vector_const_void_star& in, gr_vector_void_star& out) override;

    const size_t d_step_symbols;
    std::mutex d_gains_mutex;
    std::vector<gr_complex> d_gains, d_gains_in_use;
    std::atomic<double> d_noise_var;
    std::vector<tag_t> d_input_tags; // of the last input that was followed
    std::atomic<uint64_t> d_symbols = 0;
};

} // namespace gr::ud_cdma
