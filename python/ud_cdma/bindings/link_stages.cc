// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/ud_cdma/link_stages.h>

namespace gr::ud_cdma {
namespace {

using chip_array = array_of<std::complex<float>>;

/// Python has checked the arguments already; this only keeps a direct caller within bounds.
void expect(bool holds, const char* what)
{
    if (!holds)
        throw py::value_error(std::string("expected ") + what);
}

size_t slots_of(const chip_array& chips, size_t expected)
{
    expect(size_t(chips.size()) == expected && expected % gain_tracker::slot == 0,
           "whole slots, and as many in each array");
    return expected / gain_tracker::slot;
}

template <typename Item>
array_of<Item> copy_of(const std::vector<Item>& values)
{
    array_of<Item> copy(values.size());
    std::copy(values.begin(), values.end(), copy.mutable_data());
    return copy;
}

/// Each row by itself. Gives the gains, and each row's evidence.
py::tuple smooth_rows(const array_of<std::complex<double>>& sums, const array_of<double>& weights,
                      uint16_t least_reach)
{
    expect(sums.ndim() == 2 && sums.shape(1) && sums.size() == weights.size() && least_reach > 1,
           "rows of sums, as many weights, and a reach of 2 or more");
    const size_t rows = sums.shape(0), count = sums.shape(1);
    chip_array gains({rows, count});
    array_of<double> evidence(rows);
    for (size_t row = 0, at = 0; row < rows; ++row, at += count) {
        const smoothing found = smooth_gains(sums.data() + at, weights.data() + at, count,
                                             least_reach, gains.mutable_data() + at);
        evidence.mutable_at(row) = found.evidence;
    }
    return py::make_tuple(gains, evidence);
}

chip_array scaled_by(const std::vector<std::complex<float>>& gains, const chip_array& chips)
{
    const size_t slots = slots_of(chips, gains.size() * gain_tracker::slot);
    chip_array out(chips.size());
    scale_by_slots(gains.data(), slots, chips.data(), out.mutable_data());
    return out;
}

void bind_gain_tracker(py::module_& module)
{
    module.attr("SLOT") = gain_tracker::slot;
    py::class_<gain_tracker>(module, "gain_tracker")
        .def(py::init([](const array_of<uint32_t>& pilots) {
            return gain_tracker({pilots.data(), pilots.data() + pilots.size()});
        }))
        .def("fit",
             [](gain_tracker& self, const chip_array& heard, const chip_array& expected,
                float unknown, size_t data_start) {
                 const size_t slots = slots_of(heard, expected.size());
                 const py::gil_scoped_release released;
                 self.fit(heard.data(), expected.data(), slots, unknown, data_start);
             })
        .def("timing",
             [](const gain_tracker& self, const chip_array& heard, const chip_array& modelled,
                float unknown, size_t data_start) {
                 const size_t slots = slots_of(heard, self.gains().size() * gain_tracker::slot);
                 array_of<double> rows({size_t(2), slots_of(modelled, heard.size())});
                 self.timing(heard.data(), modelled.data(), unknown, data_start,
                             rows.mutable_data(), rows.mutable_data() + slots);
                 return rows;
             })
        .def("apply", [](const gain_tracker& self,
                         const chip_array& chips) { return scaled_by(self.gains(), chips); })
        .def_property_readonly("gains", [](const gain_tracker& t) { return copy_of(t.gains()); })
        .def_property_readonly("noise", [](const gain_tracker& t) { return copy_of(t.noise()); })
        .def_property_readonly("power", &gain_tracker::power)
        .def_property_readonly("mean_noise", &gain_tracker::mean_noise)
        .def_property_readonly("turn", &gain_tracker::turn)
        .def_property_readonly("averaged", &gain_tracker::averaged)
        .def_property_readonly("present", &gain_tracker::present);
    module.def("smooth_gains", smooth_rows);
    module.def("scale_by_slots", [](const chip_array& gains, const chip_array& chips) {
        return scaled_by({gains.data(), gains.data() + gains.size()}, chips);
    });
}

py::tuple lines_of(const array_of<double>& errors, const array_of<double>& weights, double first,
                   double block, double offset, double most)
{
    expect(errors.ndim() == 2 && errors.size() == weights.size(), "rows of errors and weights");
    const size_t radios = errors.shape(0), blocks = errors.shape(1);
    array_of<double> late(radios);
    const timing_table table{errors.data(), weights.data(), radios, blocks, first, block};
    return py::make_tuple(late, fit_timing_lines(table, offset, most, late.mutable_data()));
}

py::tuple lags_of(const chip_array& left, const chip_array& chips, const chip_array& weighted)
{
    const py::ssize_t lags = left.size() + 1 - chips.size();
    expect(chips.size() == weighted.size() && lags > 0 && lags % lag_step == 0,
           "a weight for each chip, and whole steps of lags");
    chip_array shares(lags);
    array_of<float> variances(lags);
    {
        const py::gil_scoped_release released;
        correlate_lags(left.data(), chips.data(), weighted.data(), chips.size(), lags,
                       shares.mutable_data(), variances.mutable_data());
    }
    return py::make_tuple(shares, variances);
}

py::tuple combined_of(const std::vector<const gain_tracker*>& trackers,
                      const std::vector<array_of<double>>& noises,
                      const std::vector<chip_array>& rows, const std::vector<chip_array>& less)
{
    expect(!rows.empty() && trackers.size() == rows.size() && noises.size() == rows.size(),
           "a tracker, noise and chips for each antenna");
    const size_t tracked = noises[0].size(), chips = rows[0].size();
    std::vector<antenna_chips> antennas;
    for (size_t i = 0; i < rows.size(); ++i) {
        expect(trackers[i] && trackers[i]->gains().size() == tracked &&
                   size_t(noises[i].size()) == tracked && slots_of(rows[i], chips) <= tracked,
               "a gain and noise for each slot");
        const bool has_less = i < less.size() && slots_of(less[i], chips);
        antennas.push_back(
            {trackers[i], noises[i].data(), rows[i].data(), has_less ? less[i].data() : nullptr});
    }
    chip_array combined(chips);
    array_of<double> snrs({rows.size(), tracked});
    combine_antennas(antennas, chips / gain_tracker::slot, combined.mutable_data(),
                     snrs.mutable_data());
    return py::make_tuple(combined, snrs);
}

py::tuple errors_of(const array_of<uint32_t>& places, const chip_array& errors,
                    const chip_array& sent)
{
    const size_t chips = std::min(errors.size(), sent.size());
    expect(std::all_of(places.data(), places.data() + places.size(),
                       [=](size_t place) { return place < chips; }),
           "places among the chips");
    const error_powers found = errors_at(places.data(), places.size(), errors.data(), sent.data());
    return py::make_tuple(found.whole, found.real, found.in_phase);
}

symbol_places layout_of(const array_of<ptrdiff_t>& places, const chip_array& scrambler,
                        const chip_array& chips)
{
    expect(places.ndim() == 2 && places.size() == scrambler.size(), "a scrambler for each place");
    return {places.data(), scrambler.data(), size_t(places.size()), size_t(chips.size())};
}

chip_array symbols_from(const array_of<ptrdiff_t>& places, const chip_array& scrambler,
                        const chip_array& chips)
{
    const symbol_places layout = layout_of(places, scrambler, chips);
    chip_array symbols({places.shape(0), places.shape(1)});
    take_symbols(layout, chips.data(), symbols.mutable_data());
    return symbols;
}

void symbols_into(const array_of<ptrdiff_t>& places, const chip_array& scrambler,
                  const chip_array& symbols, chip_array& chips)
{
    expect(symbols.size() == places.size(), "a chip for each place");
    put_symbols(layout_of(places, scrambler, chips), symbols.data(), chips.mutable_data());
}

/// Each row by itself.
array_of<float> scales_of(const array_of<double>& noise_vars)
{
    expect(noise_vars.ndim() == 2 && noise_vars.size(), "rows of variances");
    array_of<float> scales({noise_vars.shape(0), noise_vars.shape(1)});
    for (py::ssize_t row = 0; row < noise_vars.shape(0); ++row)
        noise_scales(noise_vars.data(row), noise_vars.shape(1), scales.mutable_data(row));
    return scales;
}

double leaks_from(chip_array& means, const chip_array& heard, const array_of<double>& noise_vars,
                  const array_of<float>& signs, double energy)
{
    const py::ssize_t symbols = noise_vars.size();
    expect(heard.ndim() == 2 && signs.ndim() == 2 && heard.shape(0) == symbols &&
               signs.shape(0) == symbols && means.size() == heard.size(),
           "a row for each symbol");
    return remove_leaks({heard.data(), noise_vars.data(), signs.data(), size_t(symbols),
                         size_t(heard.shape(1)), size_t(signs.shape(1)), energy},
                        means.mutable_data());
}

} // namespace

void bind_link_stages(py::module_& module)
{
    bind_gain_tracker(module);
    module.def("fit_timing_lines", lines_of);
    module.def("correlate_lags", lags_of);
    module.def("combine_antennas", combined_of);
    module.def("errors_at", errors_of);
    module.def("take_symbols", symbols_from);
    module.def("put_symbols", symbols_into, "places"_a, "scrambler"_a, "symbols"_a,
               "chips"_a.noconvert());
    module.def("noise_scales", scales_of);
    module.def("remove_leaks", leaks_from, "means"_a.noconvert(), "heard"_a, "noise_vars"_a,
               "signs"_a, "energy"_a);
}

} // namespace gr::ud_cdma
