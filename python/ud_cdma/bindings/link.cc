// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/ud_cdma/radio_path.h>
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
        !(std::abs(start) < 1e15 && std::abs(clock_offset) < 1))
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

radio_path new_path(const array_of<float>& bank, size_t sps, double start, double clock_offset,
                    double frequency, float unit, bool inverted, const array_of<uint32_t>& pilots)
{
    const filter_bank rows = rows_of_bank(bank);
    return {rows,
            grid_for(rows, sps, start, clock_offset, frequency),
            unit,
            inverted,
            {pilots.data(), pilots.data() + pilots.size()}};
}

void bind_radio_path(py::module_& module)
{
    const py::call_guard<py::gil_scoped_release> unlocked;
    module.attr("SLOT") = radio_path::slot;
    module.attr("SLOT_PILOTS") = radio_path::slot_pilots;
    module.attr("MAX_CLOCK_OFFSET") = radio_path::max_clock_offset;
    py::class_<radio_path>(module, "radio_path")
        .def(py::init(&new_path))
        .def(
            "read",
            [](radio_path& self, const complex_array& samples, size_t chips) {
                self.read(samples.data(), samples.size(), chips);
            },
            unlocked)
        .def(
            "fit_gains",
            [](radio_path& self, const complex_array& expected, float unknown, size_t data_start) {
                if (!self.chips() || size_t(expected.size()) < self.chips())
                    throw py::value_error("expected a value for each chip that was read");
                self.fit_gains(expected.data(), unknown, data_start);
            },
            unlocked)
        .def("fit_clock", &radio_path::fit_clock, unlocked)
        .def("equalised",
             [](const radio_path& self) {
                 complex_array chips(self.chips());
                 array_of<float> noise_vars(self.gains().size());
                 {
                     const py::gil_scoped_release released;
                     self.equalised(chips.mutable_data(), noise_vars.mutable_data());
                 }
                 return py::make_tuple(chips, noise_vars);
             })
        .def(
            "subtract",
            [](const radio_path& self, complex_array& samples) {
                self.subtract(samples.mutable_data(), samples.size());
            },
            "samples"_a.noconvert(), unlocked)
        .def_property_readonly(
            "start", [](const radio_path& self) { return self.grid().start / self.grid().sps; })
        .def_property_readonly("clock_offset",
                               [](const radio_path& self) { return self.grid().clock_offset; })
        .def_property_readonly("gains",
                               [](const radio_path& self) {
                                   return complex_array(self.gains().size(), self.gains().data());
                               })
        .def_property_readonly("unit", &radio_path::unit)
        .def_property_readonly("level", &radio_path::level)
        .def_property_readonly("noise", &radio_path::noise)
        .def_property_readonly("carrier", &radio_path::carrier)
        .def_property_readonly("averaged", &radio_path::averaged)
        .def_property_readonly("present", &radio_path::present);
}

py::tuple tones_of(const complex_array& chips, size_t hop, const complex_array& references)
{
    const size_t count = rows_of(references, tone_window), length = chips.size();
    if (!hop || length < tone_window)
        throw py::value_error("expected a hop, and chips for at least one window");
    const size_t windows = (length - tone_window) / hop + 1;
    array_of<float> powers({windows, count}), frequencies({windows, count});
    {
        const py::gil_scoped_release released;
        strongest_tones(chips.data(), windows, hop, references.data(), count, powers.mutable_data(),
                        frequencies.mutable_data());
    }
    return py::make_tuple(powers, frequencies);
}

array_of<uint8_t> viterbi_array(const array_of<float>& llrs)
{
    array_of<uint8_t> bits(llrs.size() / 2);
    {
        const py::gil_scoped_release released;
        viterbi(llrs.data(), bits.size(), bits.mutable_data());
    }
    return bits;
}

} // namespace

void bind_link(py::module_& module)
{
    module.def("correlate", correlate_array, "values"_a, "taps"_a, "stride"_a);
    module.def("filter_at", filter_array_at, "bank"_a, "samples"_a, "instants"_a);
    module.def("read_chips", chips_in);
    bind_radio_path(module);
    module.attr("TONE_WINDOW") = tone_window;
    module.def("strongest_tones", tones_of, "chips"_a, "hop"_a, "references"_a);
    module.def("viterbi", viterbi_array, "llrs"_a);
    module.def(
        "whitened_codec",
        [](codec::sptr inner, const array_of<uint8_t>& bits) {
            return whitened_codec(inner, {bits.data(), bits.data() + bits.size()});
        },
        "inner"_a.none(false), "whitening"_a);
}

} // namespace gr::ud_cdma
