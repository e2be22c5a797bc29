// SPDX-License-Identifier: GPL-3.0-or-later
// The C++ that the manual of 2b0ff72 shows: each block's `make`, codes, arrays, and a user's codec.
#undef NDEBUG
#include <gnuradio/ud_cdma/awgn_channel.h>
#include <gnuradio/ud_cdma/ber_sink.h>
#include <gnuradio/ud_cdma/coding_blocks.h>
#include <gnuradio/ud_cdma/despreader.h>
#include <gnuradio/ud_cdma/detector.h>
#include <gnuradio/ud_cdma/error_counter.h>
#include <gnuradio/ud_cdma/modulator.h>
#include <gnuradio/ud_cdma/multipath.h>
#include <gnuradio/ud_cdma/rayleigh_channel.h>
#include <gnuradio/ud_cdma/spreader.h>

#include <algorithm>
#include <cassert>
#include <stdexcept>

namespace ud = gr::ud_cdma;

struct uncoded : ud::codec {
    uncoded() : codec(8, 8) {}
    void encode(const uint8_t* info, size_t words, uint8_t* coded) const override
    {
        std::copy_n(info, 8 * words, coded);
    }
    void decode(const float* llrs, size_t words, const ud::decoded& out, memory&) const override
    {
        std::copy_n(llrs, 8 * words, out.llrs);
    }
};

int main()
{
    const auto code = ud::code::standard(8);
    assert(code.chips() == 8 && code.users() == 13 && code.at(1, 1) == -1);
    assert(ud::code::named("plus", 16, 33).users() == 33);
    assert(ud::code::from_codebook({{{1, 2}, {-1, -2}}}).users() == 2);

    const std::vector<uint8_t> sent{1, 0, 1, 1, 0, 0, 1, 1, 1, 0, 0, 0, 1};
    std::vector<uint8_t> bits(13);
    std::vector<float> chips(8);
    ud::modulator(code).spread(sent.data(), 1, chips.data());
    ud::detector(code, "fda-plus").detect({chips.data(), 1}, bits.data());
    ud::error_counter counter(13);
    counter.add(sent.data(), bits.data(), 1);
    assert(bits == sent && counter.bits() == 13 && counter.errors() == 0);

    const auto codec = std::make_shared<uncoded>();
    assert(ud::spreader::make(code, {0, 2}, false, "complex", "qpsk"));
    assert(ud::awgn_channel::make(code, 5, 1, "complex", "qpsk", 0.5));
    assert(ud::rayleigh_channel::make(code, 5, 1, {}, "qpsk", 0.5));
    assert(ud::channel_taps::make(code, {0, -3}, 2, 0, 1));
    assert(ud::precoder::make(code, 2, 10, 6, "qpsk", false));
    assert(ud::multipath_channel::make(code, 5, 2, false, {}, "qpsk", 0.5));
    assert(ud::despreader::make(code, "ml")->relative_rate() == 13 / 8.0);
    assert(ud::despreader::make(code, "ml", {}, true, 0.5, 100, "complex", {}));
    assert(ud::soft_despreader::make(code, 0.5, {}, true, "complex", "fast", {}));
    assert(ud::multiuser_encoder::make(code, codec, "qpsk"));
    assert(ud::iterative_despreader::make(code, codec, 0.5, 9, "ep", {}, true, "complex", {}));
    assert(ud::ber_sink::make(code, 2, 10, 0, {"a", "b"}, 1, false, 0, "qpsk"));

    try {
        ud::despreader::make(code, "no such detector");
    } catch (const std::invalid_argument&) {
        return 0;
    }
    return 1;
}
