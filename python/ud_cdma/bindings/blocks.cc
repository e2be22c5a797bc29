#include "bindings.h"

#include <gnuradio/ud_cdma/awgn_channel.h>
#include <gnuradio/ud_cdma/ber_sink.h>
#include <gnuradio/ud_cdma/despreader.h>
#include <gnuradio/ud_cdma/multipath.h>
#include <gnuradio/ud_cdma/rayleigh_channel.h>
#include <gnuradio/ud_cdma/spreader.h>

namespace gr::ud_cdma {
namespace {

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
        .def("set_ebn0_db", &Channel::set_ebn0_db, "ebn0_db"_a)
        .def("ebn0_db", &Channel::ebn0_db)
        .def("noise_var", &Channel::noise_var);
}

template <typename Despreader>
auto bind_despreader(py::module_& module, const char* name)
{
    using gain_array = py::array_t<gr_complex, py::array::c_style | py::array::forcecast>;
    return bind_block<Despreader>(module, name)
        .def(
            "set_gains",
            [](Despreader& self, const std::optional<gain_array>& gains) {
                self.set_gains(gains ? std::vector(gains->data(), gains->data() + gains->size())
                                     : std::vector<gr_complex>());
            },
            "gains"_a)
        .def(
            "set_noise_var",
            [](Despreader& self, std::optional<double> noise_var) {
                self.set_noise_var(noise_var.value_or(0));
            },
            "noise_var"_a)
        .def("symbols", [](const Despreader& self) { return self.symbols(); })
        .def("invalid", [](const Despreader& self) { return self.invalid(); });
}

} // namespace

void bind_blocks(py::module_& module)
{
    bind_block<spreader>(module, "spreader");
    bind_channel<awgn_channel, gr::sync_block>(module, "awgn_channel");
    py::class_<fading_options>(module, "fading_options")
        .def(py::init<bool, int, double, std::optional<double>, double, std::vector<double>,
                      double>());
    bind_channel<rayleigh_channel>(module, "rayleigh_channel");
    bind_block<channel_taps>(module, "channel_taps");
    bind_block<precoder>(module, "precoder");
    bind_channel<multipath_channel>(module, "multipath_channel");
    bind_despreader<despreader>(module, "despreader").def("unresolved", &despreader::unresolved);
    bind_despreader<soft_despreader>(module, "soft_despreader");
    bind_block<ber_sink>(module, "ber_sink")
        .def("bits", &ber_sink::bits)
        .def("errors", &ber_sink::errors, "i"_a = 0)
        .def("symbol_errors", &ber_sink::symbol_errors, "i"_a = 0)
        .def("unresolved", &ber_sink::unresolved, "i"_a = 0)
        .def("ber", &ber_sink::ber, "i"_a = 0)
        .def("interval", &ber_sink::interval, "i"_a = 0)
        .def("user_ber", &ber_sink::user_ber, "i"_a = 0)
        .def("user_interval", &ber_sink::user_interval, "i"_a = 0)
        .def("summary", &ber_sink::summary, "i"_a = 0)
        .def("report", &ber_sink::report)
        .def("reset", &ber_sink::reset);
}

} // namespace gr::ud_cdma
