// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/ud_cdma/error_counter.h>
#include <gnuradio/ud_cdma/fading.h>
#include <gnuradio/ud_cdma/gaussian_noise.h>
#include <gnuradio/ud_cdma/modulator.h>
#include <gnuradio/ud_cdma/simd.h>

namespace gr::ud_cdma {
namespace {

void bind_statistics(py::module_& module)
{
    py::class_<error_counter>(module, "error_counter")
        .def(py::init<int, uint64_t, int>(), "users"_a, "symbols_per_trial"_a = 1,
             "user_bits"_a = 1)
        .def("add",
             [](error_counter& self, const array_of<uint8_t>& sent,
                const array_of<uint8_t>& decided) {
                 const size_t symbols = rows_of(sent, self.symbol_bits());
                 if (rows_of(decided, self.symbol_bits()) != sent.shape(0))
                     throw py::value_error("expected as many decided symbols as sent ones");
                 self.add(sent.data(), decided.data(), symbols);
             })
        .def_property_readonly("errors", &error_counter::errors)
        .def_property_readonly("symbol_errors", &error_counter::symbol_errors)
        .def_property_readonly("squares", &error_counter::squares)
        .def_property_readonly("user_errors", &error_counter::user_errors)
        .def_property_readonly("user_squares", &error_counter::user_squares);
    module.def("ber_interval", ber_interval, "bits"_a, "trials"_a, "errors"_a, "squares"_a);
    module.def("ber_text", ber_text, "bits"_a, "errors"_a, "interval"_a);
}

} // namespace

void bind_core(py::module_& module)
{
    py::class_<code>(module, "code")
        .def(py::init([](const array_of<std::complex<double>>& matrix) {
            std::vector<std::vector<std::complex<double>>> rows;
            for (py::ssize_t chip = 0; chip < matrix.shape(0); ++chip)
                rows.emplace_back(matrix.data(chip, 0), matrix.data(chip, 0) + matrix.shape(1));
            return code::from_entries(rows);
        }))
        .def("scales", &code::scales);
    module.def("codebook", code::from_codebook);
    py::class_<modulation>(module, "modulation").def(py::init(&modulation::named));

    py::class_<modulator>(module, "modulator")
        .def(py::init<const code&, modulation>())
        .def("spread", [](const modulator& self, const array_of<uint8_t>& bits) {
            const py::ssize_t floats = self.chips() * (self.is_complex() ? 2 : 1);
            array_of<float> chips({rows_of(bits, self.bits()), floats});
            without_gil([&] { self.spread(bits.data(), bits.shape(0), chips.mutable_data()); });
            return chips.attr("view")(self.is_complex() ? "c8" : "f4");
        });
    py::implicitly_convertible<py::str, modulation>();

    // These keep the GIL, which guards their state.
    py::class_<gaussian_noise>(module, "gaussian_noise")
        .def(py::init<uint64_t, uint64_t>(), "seed"_a, "stream"_a = 0)
        .def(
            "add_to",
            [](gaussian_noise& self, array_of<float> samples, float deviation) {
                self.add(samples.data(), deviation, samples.mutable_data(), samples.size());
            },
            "samples"_a.noconvert(), "deviation"_a);

    bind_detectors(module);
    bind_statistics(module);
    module.def("aimed_phases", aimed_phases);
    module.def("simd_target", simd_target, "The instruction set in use, such as 'AVX2'.");
    module.def("simd_targets", simd_targets, "The instruction sets available, best first.");
    module.def("set_simd_target", set_simd_target, "target"_a);
}

} // namespace gr::ud_cdma
