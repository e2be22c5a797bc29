// SPDX-License-Identifier: GPL-3.0-or-later
#include "despreading.h"

namespace gr::ud_cdma {
namespace {

std::vector<int> times(std::vector<int> items, int factor)
{
    for (int& count : items)
        count *= factor;
    return items;
}

int code_users(const despreading_inputs& inputs) { return inputs.bits / inputs.points.bits(); }

} // namespace

despreading_inputs::despreading_inputs(const code& code, const std::string& chip_type,
                                       bool gains_port, const despreader_options& options)
    : points(code.points(modulation::named(options.modulation))),
      gains(checked(ranges::antennas, options.antennas) *
            (options.gain_per_chip ? code.chips() : 1) * code.users()),
      bits(code.users() * points.bits()), gains_port(gains_port), priors_port(options.priors_port),
      sizes{chip_size(code, points, chip_type)}, items{options.antennas * code.chips()}
{
    form.complex_chips = sizes[0] == complex_size;
    form.antennas = options.antennas;
    form.gain_per_chip = options.gain_per_chip;
    form.gain_per_user = true;
    form.gain_per_symbol = gains_port;
    if (priors_port)
        sizes.push_back(float_size), items.push_back(bits);
    if (gains_port)
        sizes.push_back(complex_size), items.push_back(gains);
}

despreading::despreading(const despreading_inputs& inputs, double noise_var, int step_symbols,
                         int step_items)
    : symbol_block(times(inputs.items, step_symbols), {step_items ? step_items : int(inputs.bits)}),
      d_ports(inputs), d_chip_tags(inputs.items[0], step_symbols, step_items / code_users(inputs)),
      d_gain_tags(inputs.gains, step_symbols), d_step_symbols(step_symbols),
      d_noise_var(checked(ranges::noise_var, noise_var))
{
}

void despreading::set_gains(const std::vector<gr_complex>& gains)
{
    if (d_ports.gains_port && !gains.empty())
        refuse("gains_port", "True", "the gains come from the port, so gains must be empty");
    if (gains.size() > 1 && gains.size() != d_ports.gains)
        refuse("number of gains", gains.size(), "must be 0, 1 or " + std::to_string(d_ports.gains));
    for (gr_complex gain : gains)
        if (!std::isfinite(std::abs(gain)) || (!d_ports.form.complex_chips && gain.imag() != 0))
            refuse("gains entry", gain, "must be finite, and real unless the chips are complex");
    if (!gains.empty() && gains == std::vector<gr_complex>(gains.size()))
        refuse("gains", 0, "must not all be zero");

    std::vector<gr_complex> all = gains;
    all.resize(gains.empty() ? 0 : d_ports.gains, gains.empty() ? 0 : gains[0]);
    const std::vector<float> zeros(2 * d_ports.items[0] + d_ports.bits);
    received trial = describe(zeros.data(), 1, all);
    trial.priors = d_ports.priors_port ? zeros.data() : nullptr;
    if (gains.size() > 1 || trial.priors)
        validate(trial);
    const std::lock_guard lock(d_gains_mutex);
    d_gains = all;
}

void despreading::set_noise_var(double noise_var)
{
    d_noise_var = checked(ranges::noise_var, noise_var);
}

bool despreading::check_topology(int connected, int)
{
    const std::string missing = d_ports.priors_port && connected < 2 ? "priors" : "gains";
    if (size_t(connected) < d_ports.sizes.size())
        refuse(missing + "_port", "True",
               "the " + missing + " input of " + alias() + " must be connected");
    return true;
}

int despreading::general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                              gr_vector_void_star& out)
{
    gr_vector_int items = available;
    items[0] = usable(d_chip_tags, 0, available[0]);
    if (d_ports.gains_port)
        items.back() = usable(d_gain_tags, in.size() - 1, available.back());
    if (!d_chip_tags.stray_symbols())
        return symbol_block::general_work(room, items, in, out);
    for (size_t port = 0; port < in.size(); ++port)
        consume(port, d_chip_tags.stray_symbols() * d_ports.items[port]);
    return 0;
}

size_t despreading::usable(tag_follower& follower, size_t port, size_t available)
{
    get_tags_in_window(d_input_tags, port, 0, available);
    return follower.usable(d_input_tags, nitems_read(port), available);
}

bool despreading::stop()
{
    if (d_invalid)
        d_logger->warn("{} of {} symbols had NaN, infinite or huge chips, or unusable gains, "
                       "and gave zeros",
                       invalid(), symbols());
    return true;
}

received despreading::describe(const void* chips, size_t symbols,
                               const std::vector<gr_complex>& gains) const
{
    received input = d_ports.form;
    input.chips = static_cast<const float*>(chips);
    input.symbols = symbols;
    input.gains = gains.empty() ? nullptr : gains.data();
    return input;
}

void despreading::process(size_t steps, gr_vector_const_void_star& in, gr_vector_void_star& out)
{
    detect_symbols(steps * d_step_symbols, in, out[0]);
    if (steps)
        for (const tag_t& tag : d_chip_tags.merged_tags())
            add_item_tag(0, next_output(), tag.key, tag.value);
}

void despreading::detect_symbols(size_t symbols, gr_vector_const_void_star& in, void* out)
{
    {
        const std::lock_guard lock(d_gains_mutex);
        d_gains_in_use = d_gains;
    }
    received input = describe(in[0], symbols, d_gains_in_use);
    if (d_ports.gains_port) {
        check_gains_shape(d_input_tags, input.antennas, input.gain_per_chip);
        input.gains = static_cast<const gr_complex*>(in.back());
    }
    if (d_ports.priors_port)
        input.priors = static_cast<const float*>(in[1]);
    // A tag on the gains counts what they leave unexplained, so the larger holds.
    const double noise_var = std::max(d_chip_tags.noise_var().value_or(d_noise_var),
                                      d_gain_tags.noise_var().value_or(0));
    d_invalid += detect(input, noise_var, out).invalid;
    d_symbols += input.symbols;
}

} // namespace gr::ud_cdma
