// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/ud_cdma/codec.h>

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
    {
        const py::gil_scoped_release released;
        self.decode(llrs.data(), words, out, kept);
    }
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

} // namespace

void bind_coding(py::module_& parent)
{
    py::module_ module = parent.def_submodule("coding");
    bind_codecs(module);
}

} // namespace gr::ud_cdma
