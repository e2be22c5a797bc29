#include "bindings.h"

#include <gnuradio/ud_cdma/detector.h>
#include <gnuradio/ud_cdma/error_counter.h>
#include <gnuradio/ud_cdma/gaussian_noise.h>
#include <gnuradio/ud_cdma/modulator.h>
#include <gnuradio/ud_cdma/search_plan.h>
#include <gnuradio/ud_cdma/simd.h>

#include <chrono>

namespace gr::ud_cdma {
namespace {

using optional_gains = std::optional<array_of<std::complex<float>>>;

template <typename Call>
auto without_gil(Call call)
{
    const py::gil_scoped_release released;
    return call();
}

/// A detector with the shapes that its arrays must have.
template <typename Detector>
struct shaped {
    template <typename... Options>
    explicit shaped(const code& code, Options... options)
        : chips(code.chips()), users(code.users()), inner(code, options...)
    {
    }

    received describe(const py::array& samples, const optional_gains& gains) const
    {
        received input;
        const py::ssize_t symbols = input.symbols = rows_of(samples, chips);
        input.chips = static_cast<const float*>(samples.data());
        input.complex_chips = py::isinstance<array_of<std::complex<float>>>(samples);
        if (!input.complex_chips && !py::isinstance<array_of<float>>(samples))
            throw py::type_error("expected float32 or complex64 chips");
        if (gains) {
            input.gains = gains->data();
            input.gain_per_user = gains->shape(1) > 1;
            const py::ssize_t rows = rows_of(*gains, input.gain_per_user ? users : 1);
            input.gain_per_symbol = rows != 1;
            if (rows != 1 && rows != symbols)
                throw py::value_error("expected one row of gains, or one for each symbol");
        }
        return input;
    }

    /// Calls `detect(part, first)` on all of `input` without the GIL, but lets Ctrl-C through.
    template <typename Detect>
    doubts in_parts(const received& input, Detect detect) const
    {
        using clock = std::chrono::steady_clock;
        const size_t step = std::max<size_t>(8, (1 << 19) / (chips * users) / 32 * 32);
        const size_t gains_stride = input.gain_per_symbol * (input.gain_per_user ? users : 1);
        doubts found;
        for (size_t first = 0; first < input.symbols;) {
            without_gil([&] {
                const auto pause = clock::now() + std::chrono::milliseconds(200);
                for (; first < input.symbols && clock::now() < pause; first += step) {
                    received part = input;
                    part.symbols = std::min(step, input.symbols - first);
                    part.chips += first * chips * (1 + input.complex_chips);
                    part.gains += first * gains_stride;
                    found += detect(part, first);
                }
            });
            if (PyErr_CheckSignals())
                throw py::error_already_set();
        }
        return found;
    }

    const py::ssize_t chips, users;
    Detector inner;
};

void bind_detectors(py::module_& module)
{
    py::class_<shaped<detector>>(module, "detector")
        .def(py::init<const code&, std::string, int>())
        .def(
            "detect",
            [](shaped<detector>& self, const py::array& chips, const optional_gains& gains,
               double noise_var, array_of<uint8_t> bits) {
                const received input = self.describe(chips, gains);
                if (rows_of(bits, self.users) != chips.shape(0))
                    throw py::value_error("expected a row of bits for each symbol");
                array_of<bool> unresolved(chips.shape(0));
                auto* flags = reinterpret_cast<uint8_t*>(unresolved.mutable_data());
                uint8_t* out = bits.mutable_data();
                const doubts found = self.in_parts(input, [&](const received& part, size_t first) {
                    return self.inner.detect(part, out + first * self.users, noise_var,
                                             flags + first);
                });
                return py::make_tuple(unresolved, found.invalid);
            },
            "chips"_a, "gains"_a, "noise_var"_a, "bits"_a.noconvert());

    py::class_<shaped<soft_detector>>(module, "soft_detector")
        .def(py::init<const code&, std::string>())
        .def("detect", [](shaped<soft_detector>& self, const py::array& chips,
                          const optional_gains& gains, double noise_var) {
            const received input = self.describe(chips, gains);
            array_of<float> llrs({chips.shape(0), self.users});
            float* out = llrs.mutable_data();
            const doubts found = self.in_parts(input, [&](const received& part, size_t first) {
                return self.inner.detect(part, out + first * self.users, noise_var);
            });
            return py::make_tuple(llrs, found.invalid);
        });
}

void bind_policy(py::module_& module)
{
    py::enum_<channel_kind>(module, "channel_kind")
        .value("unit", channel_kind::unit)
        .value("real_gains", channel_kind::real_gains)
        .value("complex_gains", channel_kind::complex_gains);
    py::class_<detector_info>(module, "detector_info")
        .def_readonly("name", &detector_info::name)
        .def_readonly("soft", &detector_info::soft)
        .def_readonly("needs_lattice", &detector_info::needs_lattice);
    py::class_<search_step>(module, "search_step")
        .def_readonly("search", &search_step::search)
        .def_readonly("cap", &search_step::cap)
        .def_readonly("unseen_gap", &search_step::unseen_gap);
    py::class_<search_plan>(module, "search_plan")
        .def_readonly("first_try", &search_plan::first_try)
        .def_readonly("steps", &search_plan::steps)
        .def_readonly("soft", &search_plan::soft);
    module.def("detectors", detectors);
    module.def("plan_for",
               [](const code& code, const std::string& detector, int max_tries,
                  channel_kind channel) { return plan_for(code, {detector, max_tries, channel}); });
}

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
        .def_property_readonly("symbols", &error_counter::symbols)
        .def_property_readonly("bits", &error_counter::bits)
        .def_property_readonly("trials", &error_counter::trials)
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
    py::class_<code>(module, "code").def(py::init<const std::vector<std::vector<int>>&>());

    py::class_<modulator>(module, "modulator")
        .def(py::init<const code&>())
        .def("spread", [](const modulator& self, const array_of<uint8_t>& bits) {
            array_of<float> chips({rows_of(bits, self.users()), py::ssize_t(self.chips())});
            without_gil([&] { self.spread(bits.data(), bits.shape(0), chips.mutable_data()); });
            return chips;
        });

    // These keep the GIL, which guards their state.
    py::class_<gaussian_noise>(module, "gaussian_noise")
        .def(py::init<uint64_t, uint64_t>(), "seed"_a, "stream"_a = 0)
        .def(
            "add_to",
            [](gaussian_noise& self, array_of<float> samples, float deviation) {
                self.add(samples.data(), deviation, samples.mutable_data(), samples.size());
            },
            "samples"_a.noconvert(), "deviation"_a);

    bind_policy(module);
    bind_detectors(module);
    bind_statistics(module);
    module.def("simd_target", simd_target, "The instruction set in use, such as 'AVX2'.");
    module.def("simd_targets", simd_targets, "The instruction sets available, best first.");
    module.def("set_simd_target", set_simd_target, "target"_a);
}

} // namespace gr::ud_cdma
