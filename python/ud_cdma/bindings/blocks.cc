// SPDX-License-Identifier: GPL-3.0-or-later
// The compiled module for flowgraphs. It is built only where GNU Radio is.
#include "bindings.h"

#include <gnuradio/thread/thread.h>
#include <gnuradio/ud_cdma/awgn_channel.h>
#include <gnuradio/ud_cdma/ber_sink.h>
#include <gnuradio/ud_cdma/coding_blocks.h>
#include <gnuradio/ud_cdma/despreader.h>
#include <gnuradio/ud_cdma/multipath.h>
#include <gnuradio/ud_cdma/rayleigh_channel.h>
#include <gnuradio/ud_cdma/spreader.h>
#include <gnuradio/ud_cdma/stream_ends.h>

namespace gr::ud_cdma {
namespace {

/// Setters go through the constructors' checks, as pybind11's own errors say less.
py::module_ checks() { return py::module_::import("gnuradio.ud_cdma.checks"); }

double number(const char* name, const py::object& value)
{
    return checks().attr("number")(name, value).cast<double>();
}

std::vector<gr_complex> listed_gains(const py::object& gains)
{
    if (gains.is_none())
        return {};
    const py::array_t<gr_complex, py::array::c_style | py::array::forcecast> array =
        checks().attr("numeric_array")("gains", gains);
    if (array.size() == 0)
        throw py::value_error("gains is empty: must be None, a number, or one for each user");
    return {array.data(), array.data() + array.size()};
}

template <typename Block, typename... Bases>
auto bind_block(py::module_& module, const char* name)
{
    return py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>(module,
                                                                                           name)
        .def(py::init(&Block::make));
}

template <typename Channel, typename... Bases>
auto bind_channel(py::module_& module, const char* name)
{
    return bind_block<Channel, Bases...>(module, name)
        .def(
            "set_ebn0_db",
            [](Channel& self, const py::object& ebn0_db) {
                self.set_ebn0_db(number("ebn0_db", ebn0_db));
            },
            "ebn0_db"_a)
        .def("ebn0_db", &Channel::ebn0_db)
        .def("noise_var", &Channel::noise_var);
}

template <typename Despreader>
auto bind_despreader(py::module_& module, const char* name)
{
    return bind_block<Despreader>(module, name)
        .def(
            "set_gains",
            [](Despreader& self, const py::object& gains) { self.set_gains(listed_gains(gains)); },
            "gains"_a)
        .def(
            "set_noise_var",
            [](Despreader& self, const py::object& noise_var) {
                const bool unknown = noise_var.is_none() && std::is_same_v<Despreader, despreader>;
                self.set_noise_var(unknown ? 0 : number("noise_var", noise_var));
            },
            "noise_var"_a)
        .def("symbols", [](const Despreader& self) { return self.symbols(); })
        .def("invalid", [](const Despreader& self) { return self.invalid(); });
}

} // namespace

PYBIND11_MODULE(_native_blocks, module)
{
    py::module_::import("gnuradio.gr"); // registers the blocks' base classes
    static stop_test is_stopping = boost::this_thread::interruption_requested;
    py::module_::import("gnuradio.ud_cdma._native")
        .attr("set_stop_test")(py::capsule(&is_stopping));

    module.def("at_last_item", at_last_item);
    module.def("has_lost_its_reader", has_lost_its_reader);
    module.def("owners", [](const basic_block_sptr& block) { return block.use_count(); });

    bind_block<spreader>(module, "spreader");
    bind_channel<awgn_channel, gr::sync_block>(module, "awgn_channel");
    py::class_<fading_options>(module, "fading_options")
        .def(py::init<bool, int, double, std::optional<double>, double, std::vector<double>, double,
                      int, bool>());
    py::class_<despreader_options>(module, "despreader_options")
        .def(py::init<std::string, int, bool, bool, int>());
    bind_channel<rayleigh_channel>(module, "rayleigh_channel")
        .def("set_fading", [](rayleigh_channel& self, const py::kwargs& options) {
            const py::object checked = py::module_::import("gnuradio.ud_cdma.channels.fading")
                                           .attr("fading_options")(**options);
            self.set_fading(py::type::of<fading_options>()(*checked).cast<fading_options>());
        });
    bind_block<channel_taps>(module, "channel_taps");
    bind_block<precoder>(module, "precoder");
    bind_channel<multipath_channel>(module, "multipath_channel");
    bind_despreader<despreader>(module, "despreader").def("unresolved", &despreader::unresolved);
    bind_despreader<soft_despreader>(module, "soft_despreader");
    bind_block<multiuser_encoder>(module, "multiuser_encoder");
    bind_despreader<iterative_despreader>(module, "iterative_despreader")
        .def(
            "set_rounds",
            [](iterative_despreader& self, const py::object& rounds) {
                self.set_rounds(py::module_::import("gnuradio.ud_cdma.model")
                                    .attr("checked")("rounds", rounds)
                                    .cast<int>());
            },
            "rounds"_a)
        .def("frames", &iterative_despreader::frames)
        .def("unchecked", &iterative_despreader::unchecked)
        .def("mean_rounds", &iterative_despreader::mean_rounds);
    bind_block<ber_sink>(module, "ber_sink")
        .def("bits", &ber_sink::bits)
        .def("errors", &ber_sink::errors, "i"_a = 0)
        .def("symbol_errors", &ber_sink::symbol_errors, "i"_a = 0)
        .def("unresolved", &ber_sink::unresolved, "i"_a = 0)
        .def("ber", &ber_sink::ber, "i"_a = 0)
        .def("interval", &ber_sink::interval, "i"_a = 0)
        .def("user_ber", &ber_sink::user_ber, "i"_a = 0)
        .def("user_interval", &ber_sink::user_interval, "i"_a = 0)
        .def("frames", &ber_sink::frames)
        .def("frame_errors", &ber_sink::frame_errors, "i"_a = 0)
        .def("fer", &ber_sink::fer, "i"_a = 0)
        .def("fer_interval", &ber_sink::fer_interval, "i"_a = 0)
        .def("summary", &ber_sink::summary, "i"_a = 0)
        .def("report", &ber_sink::report)
        .def("reset", &ber_sink::reset);
}

} // namespace gr::ud_cdma
