// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/ud_cdma/link_kernels.h>
#include <gnuradio/ud_cdma/whitened_codec.h>

namespace gr::ud_cdma {
namespace {

using complex_array = array_of<std::complex<float>>;

array_of<float> correlate_array(const array_of<float>& values, const array_of<float>& taps,
                                uint16_t stride)
{
    if (!taps.size())
        throw py::value_error("expected at least one tap");
    array_of<float> out(std::max<py::ssize_t>(0, values.size() - (taps.size() - 1) * stride));
    {
        const py::gil_scoped_release released;
        correlate(values.data(), taps.data(), taps.size(), stride, out.mutable_data(), out.size());
    }
    return out;
}

filter_bank rows_of_bank(const array_of<float>& bank)
{
    if (bank.ndim() != 2 || !bank.size())
        throw py::value_error("expected a filter bank of shape (phases, taps)");
    return {bank.data(), size_t(bank.shape(0)), size_t(bank.shape(1))};
}

complex_array filter_array_at(const array_of<float>& bank, const complex_array& samples,
                              const array_of<double>& instants)
{
    const filter_bank rows = rows_of_bank(bank);
    complex_array out(instants.size());
    {
        const py::gil_scoped_release released;
        filter_at(rows, samples.data(), samples.size(), instants.data(), out.mutable_data(),
                  out.size());
    }
    return out;
}

/// From times in chips and a frequency in cycles a chip.
chip_grid grid_for(const filter_bank& bank, size_t sps, double start, double clock_offset,
                   double frequency, float gain)
{
    if (bank.length % chip_grid::pulse || bank.length / chip_grid::pulse != sps ||
        !(std::abs(start) < 1e15 && std::abs(clock_offset) < 0.5))
        throw py::value_error("expected a pulse of 12 chips, and a finite clock");
    return {sps, start * sps, clock_offset, frequency / sps, gain};
}

complex_array chips_in(const array_of<float>& bank, size_t sps, double start, double clock_offset,
                       double frequency, float gain, const complex_array& samples, size_t count)
{
    const filter_bank rows = rows_of_bank(bank);
    const chip_grid grid = grid_for(rows, sps, start, clock_offset, frequency, gain);
    complex_array chips(count);
    {
        const py::gil_scoped_release released;
        read_chips(rows, grid, samples.data(), samples.size(), chips.mutable_data(), count);
    }
    return chips;
}

void chips_into(const array_of<float>& bank, size_t sps, double start, double clock_offset,
                double frequency, float gain, const complex_array& chips, complex_array& samples)
{
    const filter_bank rows = rows_of_bank(bank);
    const chip_grid grid = grid_for(rows, sps, start, clock_offset, frequency, gain);
    const py::gil_scoped_release released;
    add_chips(rows, grid, chips.data(), chips.size(), samples.mutable_data(), samples.size());
}

} // namespace

void bind_link(py::module_& module)
{
    module.def("correlate", correlate_array, "values"_a, "taps"_a, "stride"_a);
    module.def("filter_at", filter_array_at, "bank"_a, "samples"_a, "instants"_a);
    module.def("read_chips", chips_in);
    module.def("add_chips", chips_into, "bank"_a, "sps"_a, "start"_a, "clock_offset"_a,
               "frequency"_a, "gain"_a, "chips"_a, "samples"_a.noconvert());
    module.def(
        "whitened_codec",
        [](codec::sptr inner, const array_of<uint8_t>& bits) {
            return whitened_codec(inner, {bits.data(), bits.data() + bits.size()});
        },
        "inner"_a.none(false), "whitening"_a);
}

} // namespace gr::ud_cdma
