// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/bcjr.h"
#include "model/checks.h"

#include <string_view>

namespace gr::ud_cdma {
namespace {

struct puncturing {
    std::string_view rate;
    size_t outputs;
    std::string_view sends; // output after output, over and over
};

// The patterns of 2/3 and 3/4 are those of IEEE 802.11a.
constexpr puncturing rates[] = {
    {"1/3", 3, "111"}, {"1/2", 2, "11"}, {"2/3", 2, "1110"}, {"3/4", 2, "111001"}};

trellis punctured(size_t info_bits, const std::string& rate)
{
    in_range<size_t>("info_bits", info_bits, 1, codec::max_convolutional_bits);
    for (const auto& [name, outputs, sends] : rates) {
        if (name != rate)
            continue;
        trellis code{info_bits, outputs, {}};
        for (uint32_t place = 0; place < code.steps() * outputs; ++place)
            if (sends[place % sends.size()] == '1')
                code.sent.push_back(place);
        return code;
    }
    refuse("rate", rate, "must be one of 1/3, 1/2, 2/3, 3/4");
}

class convolutional_codec : public codec
{
public:
    explicit convolutional_codec(const trellis& code)
        : codec(code.info_bits, code.sent.size()), d_code(code)
    {
        for (unsigned window = 0; window < windows; ++window)
            d_outputs[window] = trellis::output(window, code.outputs);
    }

    void encode(const uint8_t* info, size_t words, uint8_t* coded) const override
    {
        check_bits("info", info, words * info_bits());
        std::vector<uint8_t> unpunctured(d_code.steps() * d_code.outputs);
        for (size_t word = 0; word < words; ++word, info += info_bits()) {
            uint8_t* next = unpunctured.data();
            for (size_t step = 0, window = 0; step < d_code.steps(); ++step) {
                window = (2 * window + (step < info_bits() ? info[step] : 0)) % windows;
                for (size_t i = 0; i < d_code.outputs; ++i)
                    *next++ = d_outputs[window] >> i & 1;
            }
            for (uint32_t place : d_code.sent)
                *coded++ = unpunctured[place];
        }
    }

    void decode(const float* llrs, size_t words, const decoded& out, memory& kept) const override
    {
        bcjr(d_code, llrs, words, out, kept.needs_doubt);
    }

private:
    static constexpr size_t windows = 2 * trellis::states;

    const trellis d_code;
    uint8_t d_outputs[windows];
};

} // namespace

codec::sptr codec::convolutional(size_t info_bits, const std::string& rate)
{
    return std::make_shared<convolutional_codec>(punctured(info_bits, rate));
}

} // namespace gr::ud_cdma
