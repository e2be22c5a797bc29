// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/ud_cdma/gain_tracker.h>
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
                   double frequency)
{
    if (!sps || bank.length % sps || bank.length / sps > chip_grid::max_pulse ||
        !(std::abs(start) < 1e15 && std::abs(clock_offset) < 0.5))
        throw py::value_error("expected a pulse of a few whole chips, and a finite clock");
    return {sps, start * sps, clock_offset, frequency / sps};
}

complex_array chips_in(const array_of<float>& bank, size_t sps, double start, double clock_offset,
                       double frequency, const complex_array& samples, size_t count)
{
    const filter_bank rows = rows_of_bank(bank);
    const chip_grid grid = grid_for(rows, sps, start, clock_offset, frequency);
    complex_array chips(count);
    {
        const py::gil_scoped_release released;
        read_chips(rows, grid, samples.data(), samples.size(), chips.mutable_data(), count);
    }
    return chips;
}

void chips_into(const array_of<float>& bank, size_t sps, double start, double clock_offset,
                double frequency, const complex_array& chips, complex_array& samples)
{
    const filter_bank rows = rows_of_bank(bank);
    const chip_grid grid = grid_for(rows, sps, start, clock_offset, frequency);
    const py::gil_scoped_release released;
    add_chips(rows, grid, chips.data(), chips.size(), samples.mutable_data(), samples.size());
}

size_t slots_of(const complex_array& chips, py::ssize_t expected)
{
    if (chips.size() != expected || chips.size() % gain_tracker::slot)
        throw py::value_error("expected whole slots, and as many in each array");
    return chips.size() / gain_tracker::slot;
}

/// Each row by itself. Gives the gains, and each row's evidence.
py::tuple smooth_rows(const array_of<std::complex<double>>& sums, const array_of<double>& weights,
                      uint16_t least_reach)
{
    if (sums.ndim() != 2 || !sums.shape(1) || sums.size() != weights.size() || least_reach < 2)
        throw py::value_error("expected rows of sums, as many weights, and a reach of 2 or more");
    const size_t rows = sums.shape(0), count = sums.shape(1);
    complex_array gains({rows, count});
    array_of<double> evidence(rows);
    for (size_t row = 0, at = 0; row < rows; ++row, at += count)
        evidence.mutable_at(row) = smooth_gains(sums.data() + at, weights.data() + at, count,
                                                least_reach, gains.mutable_data() + at)
                                       .evidence;
    return py::make_tuple(gains, evidence);
}

void bind_gain_tracker(py::module_& module)
{
    module.attr("SLOT") = gain_tracker::slot;
    py::class_<gain_tracker>(module, "gain_tracker")
        .def(py::init([](const array_of<uint32_t>& pilots) {
            return gain_tracker({pilots.data(), pilots.data() + pilots.size()});
        }))
        .def("fit",
             [](gain_tracker& self, const complex_array& heard, const complex_array& expected,
                float unknown, size_t data_start) {
                 const size_t slots = slots_of(heard, expected.size());
                 const py::gil_scoped_release released;
                 self.fit(heard.data(), expected.data(), slots, unknown, data_start);
             })
        .def_property_readonly("gains",
                               [](const gain_tracker& self) {
                                   return complex_array(self.gains().size(), self.gains().data());
                               })
        .def_property_readonly("noise",
                               [](const gain_tracker& self) {
                                   return array_of<double>(self.noise().size(),
                                                           self.noise().data());
                               })
        .def_property_readonly("turn", &gain_tracker::turn)
        .def_property_readonly("averaged", &gain_tracker::averaged)
        .def_property_readonly("present", &gain_tracker::present);
    module.def("smooth_gains", smooth_rows);
    module.def("scale_by_slots", [](const complex_array& gains, const complex_array& chips) {
        const size_t slots = slots_of(chips, gains.size() * gain_tracker::slot);
        complex_array out(chips.size());
        scale_by_slots(gains.data(), slots, chips.data(), out.mutable_data());
        return out;
    });
    module.def("timing_errors", [](const complex_array& heard, const complex_array& modelled) {
        const size_t slots = slots_of(heard, modelled.size());
        array_of<float> errors(slots), weights(slots);
        timing_errors(heard.data(), modelled.data(), slots, errors.mutable_data(),
                      weights.mutable_data());
        return py::make_tuple(errors, weights);
    });
}

} // namespace

void bind_link(py::module_& module)
{
    module.def("correlate", correlate_array, "values"_a, "taps"_a, "stride"_a);
    module.def("filter_at", filter_array_at, "bank"_a, "samples"_a, "instants"_a);
    module.def("read_chips", chips_in);
    module.def("add_chips", chips_into, "bank"_a, "sps"_a, "start"_a, "clock_offset"_a,
               "frequency"_a, "chips"_a, "samples"_a.noconvert());
    bind_gain_tracker(module);
    module.def(
        "whitened_codec",
        [](codec::sptr inner, const array_of<uint8_t>& bits) {
            return whitened_codec(inner, {bits.data(), bits.data() + bits.size()});
        },
        "inner"_a.none(false), "whitening"_a);
}

} // namespace gr::ud_cdma
