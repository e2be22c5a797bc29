// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/ud_cdma/factor_graph.h>
#include <gnuradio/ud_cdma/search_plan.h>

namespace gr::ud_cdma {
namespace {

using optional_priors = std::optional<array_of<float>>;

/// A detector with the shapes that its arrays must have.
template <typename Detector>
struct shaped {
    template <typename... Options>
    shaped(const code& code, modulation points, int threads, Options... options)
        : own(code), bits(code.users() * code.points(points).bits()),
          inner(code, options..., points, threads)
    {
    }

    received input(const py::array& chips, const optional_gains& gains,
                   const optional_priors& priors) const
    {
        received input = describe(own, chips, gains);
        if (priors && rows_of(*priors, bits) != chips.shape(0))
            throw py::value_error("expected a row of priors for each symbol");
        input.priors = priors ? priors->data() : nullptr;
        return input;
    }

    const code own;
    const py::ssize_t bits;
    Detector inner;
};

void bind_policy(py::module_& module)
{
    py::enum_<channel_kind>(module, "channel_kind")
        .value("unit", channel_kind::unit)
        .value("real_gains", channel_kind::real_gains)
        .value("complex_gains", channel_kind::complex_gains)
        .value("dense", channel_kind::dense);
    py::class_<detector_info>(module, "detector_info")
        .def_readonly("name", &detector_info::name)
        .def_readonly("soft", &detector_info::soft)
        .def_readonly("needs_lattice", &detector_info::needs_lattice);
    py::class_<search_step>(module, "search_step")
        .def_readonly("search", &search_step::search)
        .def_readonly("cap", &search_step::cap)
        .def_readonly("unseen_gap", &search_step::unseen_gap)
        .def_readonly("most_noise", &search_step::most_noise)
        .def_readonly("width", &search_step::width)
        .def_readonly("max_llr", &search_step::max_llr);
    py::class_<search_plan>(module, "search_plan")
        .def_readonly("rounding_points", &search_plan::rounding_points)
        .def_readonly("steps", &search_plan::steps)
        .def_readonly("soft", &search_plan::soft)
        .def_readonly("rivals", &search_plan::rivals);
    module.def("detectors", detectors);
    module.def(
        "plan_for",
        [](const code& code, const std::string& detector, int max_tries, channel_kind channel,
           int bits, int rows, bool priors) {
            return plan_for(code, {detector, max_tries, channel, bits, rows, priors});
        },
        "code"_a, "detector"_a, "max_tries"_a, "channel"_a, "bits"_a = 0, "rows"_a = 0,
        "priors"_a = false);
    module.def("factor_graph",
               [](const code& code, modulation points, const std::string& detector, int rounds) {
                   const factor_graph graph(code, code.points(points), detector, rounds);
                   py::list factors;
                   for (const auto& each : graph.factors)
                       factors.append(py::make_tuple(each.chips, each.users));
                   return py::make_tuple(graph.rounds, factors);
               });
    module.attr("tuning") = py::module_::import("types").attr("SimpleNamespace")(
        "max_prior"_a = tuning::max_prior, "common_tolerance"_a = tuning::common_tolerance,
        "least_regulariser"_a = tuning::least_regulariser, "max_list_llr"_a = tuning::max_list_llr,
        "misfit_llr"_a = tuning::misfit_llr,
        "plausible_deviations"_a = tuning::plausible_deviations, "rounding"_a = tuning::rounding,
        "far_off"_a = tuning::far_off, "refinements"_a = tuning::refinements,
        "widest_over_mean"_a = tuning::widest_over_mean, "widening"_a = tuning::widening,
        "widening_deviations"_a = tuning::widening_deviations,
        "misfit_window"_a = tuning::misfit_window,
        "first_misfit_window"_a = tuning::first_misfit_window,
        "near_capacity_deviations"_a = tuning::near_capacity_deviations,
        "near_capacity_log_odds"_a = tuning::near_capacity_log_odds,
        "widest_list"_a = tuning::widest_list, "decisive_log_odds"_a = tuning::decisive_log_odds,
        "precision"_a = tuning::precision, "collision"_a = tuning::collision,
        "max_deviation_var"_a = tuning::max_deviation_var,
        "searched_far_users"_a = tuning::searched_far_users);
}

} // namespace

received describe(const code& code, const py::array& chips, const optional_gains& gains)
{
    const auto fits = [](py::ssize_t size, py::ssize_t whole) {
        return size == 1 || size == whole;
    };
    received input;
    input.complex_chips = py::isinstance<array_of<std::complex<float>>>(chips);
    if (!input.complex_chips && !py::isinstance<array_of<float>>(chips))
        throw py::type_error("expected contiguous float32 or complex64 chips");
    if (chips.ndim() != 3 || chips.shape(2) != code.chips())
        throw py::value_error("expected chips of shape (symbols, antennas, L)");
    input.chips = static_cast<const float*>(chips.data());
    input.symbols = chips.shape(0);
    input.antennas = chips.shape(1);
    if (!gains)
        return input;
    if (gains->ndim() != 4 || !fits(gains->shape(0), chips.shape(0)) ||
        gains->shape(1) != chips.shape(1) || !fits(gains->shape(2), code.chips()) ||
        !fits(gains->shape(3), code.users()))
        throw py::value_error("expected gains of shape (1 or symbols, antennas, 1 or L, 1 or K)");
    input.gains = gains->data();
    input.gain_per_symbol = gains->shape(0) > 1;
    input.gain_per_chip = gains->shape(2) > 1;
    input.gain_per_user = gains->shape(3) > 1;
    return input;
}

void bind_detectors(py::module_& module)
{
    bind_policy(module);

    py::class_<shaped<detector>>(module, "detector")
        .def(py::init<const code&, modulation, int, std::string, int>())
        .def(
            "detect",
            [](shaped<detector>& self, const py::array& chips, const optional_gains& gains,
               const optional_priors& priors, double noise_var, array_of<uint8_t> bits) {
                const received input = self.input(chips, gains, priors);
                if (rows_of(bits, self.bits) != chips.shape(0))
                    throw py::value_error("expected a row of bits for each symbol");
                array_of<bool> unresolved(chips.shape(0));
                auto* flags = reinterpret_cast<uint8_t*>(unresolved.mutable_data());
                uint8_t* out = bits.mutable_data();
                const symbol_counts found =
                    without_gil([&] { return self.inner.detect(input, out, noise_var, flags); });
                return py::make_tuple(unresolved, found.invalid, found.tied);
            },
            "chips"_a, "gains"_a, "priors"_a, "noise_var"_a, "bits"_a.noconvert());

    py::class_<shaped<soft_detector>>(module, "soft_detector")
        .def(py::init<const code&, modulation, int, std::string>())
        .def("detect",
             [](shaped<soft_detector>& self, const py::array& chips, const optional_gains& gains,
                const optional_priors& priors, double noise_var) {
                 const received input = self.input(chips, gains, priors);
                 array_of<float> llrs({chips.shape(0), self.bits});
                 float* out = llrs.mutable_data();
                 const symbol_counts found =
                     without_gil([&] { return self.inner.detect(input, out, noise_var); });
                 return py::make_tuple(llrs, found.invalid);
             });
}

} // namespace gr::ud_cdma
