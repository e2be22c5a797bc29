// SPDX-License-Identifier: GPL-3.0-or-later
// The compiled module for flowgraphs. It is built only where GNU Radio is.
#include "bindings.h"

#include <gnuradio/thread/thread.h>
#include <gnuradio/ud_cdma/awgn_channel.h>
#include <gnuradio/ud_cdma/ber_sink.h>
#include <gnuradio/ud_cdma/coding_blocks.h>
#include <gnuradio/ud_cdma/despreader.h>
#include <gnuradio/ud_cdma/known_bits.h>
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

/// For each input: its bits, the number of the first, and their tags.
using waiting_arrays = std::vector<std::tuple<array_of<uint8_t>, uint64_t, std::vector<tag_t>>>;

std::vector<size_t> take_arrays(ber_counts& counts, const waiting_arrays& arrays)
{
    std::vector<waiting_bits> inputs;
    for (const auto& [bits, offset, tags] : arrays)
        inputs.push_back({bits.data(), size_t(bits.size()), offset, tags});
    return counts.take(inputs);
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

    module.def("items_left", items_left);
    module.def("at_last_item", at_last_item);
    module.def("has_lost_its_reader", has_lost_its_reader);
    module.def("check_gains_shape", check_gains_shape);
    module.def("owners", [](const basic_block_sptr& block) { return block.use_count(); });

    py::class_<tag_follower>(module, "tag_follower")
        .def(py::init<size_t, size_t, size_t>())
        .def("usable", &tag_follower::usable)
        .def("stray_symbols", &tag_follower::stray_symbols)
        .def("jumped", &tag_follower::jumped)
        .def("noise_var", &tag_follower::noise_var)
        .def("merged_tags", &tag_follower::merged_tags)
        .def("merges", &tag_follower::merges);

    bind_block<known_bits>(module, "known_bits");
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
                                           .attr("FadingOptions")(**options)
                                           .attr("for_cpp")();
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
    py::class_<ber_options>(module, "ber_options")
        .def(py::init<int, uint64_t, uint64_t, std::vector<std::string>, uint64_t, bool, uint64_t,
                      std::string, bool, double>());
    py::class_<ber_counts, std::shared_ptr<ber_counts>>(module, "ber_counts")
        .def(py::init<const code&, const ber_options&>())
        .def("bits", &ber_counts::bits, "i"_a = 0)
        .def("errors", &ber_counts::errors, "i"_a = 0)
        .def("symbol_errors", &ber_counts::symbol_errors, "i"_a = 0)
        .def("unresolved", &ber_counts::unresolved, "i"_a = 0)
        .def("ber", &ber_counts::ber, "i"_a = 0)
        .def("interval", &ber_counts::interval, "i"_a = 0)
        .def("user_ber", &ber_counts::user_ber, "i"_a = 0)
        .def("user_interval", &ber_counts::user_interval, "i"_a = 0)
        .def("frames", &ber_counts::frames, "i"_a = 0)
        .def("frame_errors", &ber_counts::frame_errors, "i"_a = 0)
        .def("fer", &ber_counts::fer, "i"_a = 0)
        .def("fer_interval", &ber_counts::fer_interval, "i"_a = 0)
        .def("lost_frames", &ber_counts::lost_frames, "i"_a = 0)
        .def("restarts", &ber_counts::restarts, "i"_a = 0)
        .def("user_absence", &ber_counts::user_absence, "i"_a = 0)
        .def("ebn0_db", &ber_counts::ebn0_db, "i"_a = 0)
        .def("theory", &ber_counts::theory, "i"_a = 0)
        .def("set_theory", &ber_counts::set_theory, "name"_a, "ebn0_db"_a, "ber"_a)
        .def("summary", &ber_counts::summary, "i"_a = 0)
        .def("report", &ber_counts::report)
        .def("reset", &ber_counts::reset)
        .def("_symbol_bits", &ber_counts::symbol_bits)
        .def("_buffer_size", &ber_counts::buffer_size)
        .def("_take", take_arrays)
        .def("_limit_is_met", &ber_counts::limit_is_met)
        .def("_new_warnings", &ber_counts::new_warnings)
        .def("_due_messages", &ber_counts::due_messages);
    bind_block<ber_sink, ber_counts>(module, "ber_sink");
}

} // namespace gr::ud_cdma
