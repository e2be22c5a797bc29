// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/ud_cdma/frame_decoder.h>
#include <gnuradio/ud_cdma/loop_tuning.h>

namespace gr::ud_cdma {
namespace {

template <typename Item>
array_of<Item> table(size_t rows, size_t columns)
{
    return array_of<Item>({rows, columns});
}

array_of<uint8_t> encode_words(const codec& self, const array_of<uint8_t>& info)
{
    const size_t words = rows_of(info, self.info_bits());
    auto coded = table<uint8_t>(words, self.coded_bits());
    self.encode(info.data(), words, coded.mutable_data());
    return coded;
}

py::tuple decode_words(const codec& self, const array_of<float>& llrs, codec::memory& kept)
{
    const size_t words = rows_of(llrs, self.coded_bits());
    auto extrinsic = table<float>(words, self.coded_bits());
    auto info = table<float>(words, self.info_bits());
    array_of<float> doubt(words);
    const decoded out{extrinsic.mutable_data(), info.mutable_data(), doubt.mutable_data()};
    without_gil([&] { self.decode(llrs.data(), words, out, kept); });
    return py::make_tuple(extrinsic, info, doubt);
}

void bind_codecs(py::module_& module)
{
    module.attr("MAX_CODED_BITS") = codec::max_coded_bits;
    module.attr("MAX_CONVOLUTIONAL_BITS") = codec::max_convolutional_bits;
    module.attr("MAX_INPUT_LLR") = codec::max_input_llr;
    module.attr("MAX_OUTPUT_LLR") = codec::max_output_llr;
    module.attr("MAX_DOUBT") = codec::max_doubt;
    module.attr("DEFAULT_ITERATIONS") = codec::default_iterations;
    module.attr("MAX_ITERATIONS") = codec::max_iterations;

    py::class_<codec::memory>(module, "memory").def(py::init<>());
    py::class_<codec, codec::sptr>(module, "codec")
        .def_property_readonly("info_bits", &codec::info_bits)
        .def_property_readonly("coded_bits", &codec::coded_bits)
        .def("encode", encode_words)
        .def("decode", decode_words);
    module.def("convolutional", codec::convolutional);
    module.def("ldpc", codec::ldpc);
    module.def("with_crc", codec::with_crc);
    module.def("wimax_checks", wimax_checks);
    module.def("interleaver", [](size_t length, uint32_t user) {
        return array_of<uint32_t>(length, interleaver(length, user).data());
    });
}

template <typename Item>
array_of<Item> copy_of(const std::vector<Item>& items)
{
    return array_of<Item>(items.size(), items.data());
}

/// A decoder with what gives its arrays their shapes.
struct shaped_decoder : frame_decoder {
    shaped_decoder(const code& code, const codec::sptr& codec, modulation points,
                   const std::string& detector)
        : frame_decoder(code, codec, points, detector), spreading(code), coding(codec)
    {
    }

    size_t round_on(const py::array& chips, const optional_gains& gains, double noise_var)
    {
        const received frame = describe(spreading, chips, gains);
        return without_gil([&] { return round(frame, noise_var); });
    }

    bool try_search_on(const py::array& chips, const optional_gains& gains, double noise_var)
    {
        const received frame = describe(spreading, chips, gains);
        return without_gil([&] { return try_search(frame, noise_var); });
    }

    py::tuple copy_words() const
    {
        const size_t users = spreading.users();
        return py::make_tuple(array_of<float>({users, coding->coded_bits()}, words().extrinsic),
                              array_of<float>({users, coding->info_bits()}, words().llrs),
                              array_of<float>(users, words().doubt));
    }

    const code spreading;
    const codec::sptr coding;
};

void bind_loop_tuning(py::module_ module)
{
    module.attr("settled_doubt") = loop_tuning::settled_doubt;
    module.attr("uncancelled_doubt") = loop_tuning::uncancelled_doubt;
    module.attr("least_progress") = loop_tuning::least_progress;
    module.attr("late_round") = loop_tuning::late_round;
    module.attr("late_progress") = loop_tuning::late_progress;
    module.attr("soft_progress") = loop_tuning::soft_progress;
    module.attr("power_symbols") = loop_tuning::power_symbols;
    module.attr("retry_gain") = loop_tuning::retry_gain;
    module.attr("trial_symbols") = loop_tuning::trial_symbols;
    module.attr("least_wrong_symbols") = loop_tuning::least_wrong_symbols;
    module.attr("hard_share") = loop_tuning::hard_share;
    module.attr("harmless_ber") = loop_tuning::harmless_ber;
    module.attr("failed_ber") = loop_tuning::failed_ber;
    module.attr("overfit") = loop_tuning::overfit;
    module.attr("fit_deviations") = loop_tuning::fit_deviations;
    module.attr("rounding") = loop_tuning::rounding;
    module.attr("hard_llr") = loop_tuning::hard_llr;
    module.attr("soft_bits") = loop_tuning::soft_bits;
    module.attr("soft_share") = loop_tuning::soft_share;
    module.attr("early_soft_share") = loop_tuning::early_soft_share;
}

void bind_loop(py::module_& module)
{
    module.attr("DEFAULT_ROUNDS") = frame_decoder::default_rounds;
    module.attr("LOST_DOUBT") = frame_decoder::lost_doubt;
    module.def("places", [](size_t users, size_t coded_bits, int user_bits) {
        return copy_of(frame_layout(users, coded_bits, {1, user_bits}).places());
    });
    py::class_<shaped_decoder>(module, "frame_decoder")
        .def(py::init<const code&, const codec::sptr&, modulation, std::string>())
        .def("restart", &shaped_decoder::restart)
        .def("round", &shaped_decoder::round_on)
        .def("try_search", &shaped_decoder::try_search_on)
        .def("words", &shaped_decoder::copy_words)
        .def_property_readonly("settled", &shaped_decoder::settled)
        .def_property_readonly("detected",
                               [](const shaped_decoder& self) { return copy_of(self.detected()); })
        .def_property_readonly("priors",
                               [](const shaped_decoder& self) { return copy_of(self.priors()); });
}

} // namespace

void bind_coding(py::module_& parent)
{
    py::module_ module = parent.def_submodule("coding");
    bind_codecs(module);
    bind_loop(module);
    bind_loop_tuning(module.def_submodule("tuning"));
}

} // namespace gr::ud_cdma
