// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/ud_cdma/loop_tuning.h>
#include <gnuradio/ud_cdma/stream_decoder.h>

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

py::tuple decode_words(const codec& self, const array_of<float>& llrs, codec::memory* given)
{
    codec::memory once;
    once.is_only_call = true;
    codec::memory& kept = given ? *given : once;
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
    module.def("quasi_cyclic_checks", quasi_cyclic_checks);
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

struct shaped_stream : stream_decoder {
    shaped_stream(const code& code, const codec::sptr& codec, modulation points,
                  const std::string& detector, int stagger, int threads)
        : stream_decoder(code, codec, points, detector, stagger, threads), spreading(code)
    {
    }

    void push_arrays(const py::array& chips, const optional_gains& gains, double noise_var)
    {
        push(describe(spreading, chips, gains), noise_var);
    }

    py::object next_arrays(int rounds)
    {
        const std::optional<decoded_frame> frame = without_gil([&] { return next(rounds); });
        if (!frame)
            return py::none();
        const size_t users = spreading.users();
        return py::make_tuple(
            array_of<float>({users, frame->llrs.size() / users}, frame->llrs.data()),
            copy_of(frame->doubt), frame->rounds, frame->invalid);
    }

    const code spreading;
};

void bind_loop_tuning(py::module_& module)
{
#define SHARED(name) py::arg(#name) = loop_tuning::name
    module.attr("tuning") = py::module_::import("types").attr("SimpleNamespace")(
        SHARED(damping), SHARED(max_shrink), SHARED(least_variance), SHARED(most_variance),
        SHARED(max_mean), SHARED(least_bias), SHARED(least_llr_scale), SHARED(llr_scale_errors),
        SHARED(overruled_margin), SHARED(bits_per_rival), SHARED(settled_doubt),
        SHARED(uncancelled_doubt), SHARED(progress_divisor), SHARED(least_progress_bits),
        SHARED(logit_margin), SHARED(least_progress), SHARED(late_round), SHARED(late_progress),
        SHARED(last_linear_round), SHARED(soft_progress), SHARED(power_symbols), SHARED(retry_gain),
        SHARED(trial_symbols), SHARED(least_wrong_symbols), SHARED(hard_share),
        SHARED(harmless_ber), SHARED(failed_ber), SHARED(overfit), SHARED(fit_deviations),
        SHARED(rounding), SHARED(hard_llr), SHARED(soft_bits), SHARED(soft_trial_divisor),
        SHARED(least_soft_trial), SHARED(soft_share), SHARED(early_soft_share),
        SHARED(early_divisor), SHARED(window_frames), SHARED(most_slices), SHARED(batch_words),
        SHARED(sampled_bits), SHARED(due_change), SHARED(due_slice_change),
        SHARED(least_wave_progress), SHARED(stalled_share), SHARED(most_held_frames),
        SHARED(most_held_bytes));
#undef SHARED
}

void bind_loop(py::module_& module)
{
    module.attr("DEFAULT_ROUNDS") = frame_decoder::default_rounds;
    module.attr("LOST_DOUBT") = frame_decoder::lost_doubt;
    module.def("places", [](size_t users, size_t coded_bits, int user_bits) {
        return copy_of(frame_layout(users, coded_bits, {1, user_bits}).places());
    });
    py::class_<shaped_stream>(module, "stream_decoder")
        .def(py::init<const code&, const codec::sptr&, modulation, std::string, int, int>())
        .def("push", &shaped_stream::push_arrays)
        .def("finish", &shaped_stream::finish)
        .def("next", &shaped_stream::next_arrays);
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
    bind_loop_tuning(module);
}

} // namespace gr::ud_cdma
