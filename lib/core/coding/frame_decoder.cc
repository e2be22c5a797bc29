// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/propagation.h"
#include "model/checks.h"

#include <gnuradio/ud_cdma/frame_decoder.h>

#include <algorithm>

namespace gr::ud_cdma {

frame_layout::frame_layout(size_t users, size_t coded_bits, const modulation& points)
    : d_symbols((coded_bits + points.bits() - 1) / points.bits())
{
    if (users * coded_bits > max_bits)
        refuse("coded_bits", coded_bits,
               "must be at most " + std::to_string(max_bits / users) + " with " +
                   std::to_string(users) + " users");
    const size_t bits = points.bits();
    d_places.assign(d_symbols * users * bits, users * coded_bits);
    for (size_t user = 0; user < users; ++user) {
        const std::vector<uint32_t> order = interleaver(coded_bits, user);
        for (size_t i = 0; i < coded_bits; ++i)
            d_places[(i / bits * users + user) * bits + i % bits] = user * coded_bits + order[i];
    }
}

struct frame_decoder::impl {
    impl(const code& code, ud_cdma::codec::sptr own, const modulation& points)
        : users(code.users()), codec(std::move(own)), layout(users, codec->coded_bits(), points),
          detector(code, points, layout.symbols()), detected(layout.places().size()),
          priors(detected.size()), input(users * codec->coded_bits() + 1),
          extrinsic(input.size(), -codec::max_output_llr), llrs(users * codec->info_bits()),
          doubt(users), decisions(llrs.size())
    {
    }

    const size_t users;
    const std::shared_ptr<const ud_cdma::codec> codec;
    const frame_layout layout;
    propagation detector;
    ud_cdma::codec::memory kept;
    std::vector<float> detected, priors; // as sent
    std::vector<float> input, extrinsic; // word after word, then the filling bit
    std::vector<float> llrs, doubt;
    std::vector<uint8_t> decisions;
    bool started = false, settled = false;
};

frame_decoder::frame_decoder(const code& code, codec::sptr codec, const std::string& modulation)
{
    if (!codec)
        refuse("codec", "null", "must be a codec, such as codec::convolutional(1024)");
    d_impl = std::make_unique<impl>(code, std::move(codec), modulation::named(modulation));
}

frame_decoder::~frame_decoder() = default;

void frame_decoder::restart()
{
    d_impl->kept.messages.clear();
    d_impl->started = d_impl->settled = false;
}

void frame_decoder::round(const received& frame, double noise_var)
{
    impl& self = *d_impl;
    if (frame.symbols != self.layout.symbols())
        refuse("symbols", frame.symbols, "a frame has " + std::to_string(self.layout.symbols()));
    self.detector.detect(frame, checked(ranges::noise_var, noise_var),
                         self.started ? self.priors.data() : nullptr, self.detected.data());

    const std::vector<uint32_t>& places = self.layout.places();
    for (size_t i = 0; i < places.size(); ++i)
        self.input[places[i]] = self.detected[i];
    self.codec->decode(self.input.data(), self.users, words(), self.kept);
    for (size_t i = 0; i < places.size(); ++i)
        self.priors[i] = self.extrinsic[places[i]];

    std::vector<uint8_t> decisions(self.llrs.size());
    std::transform(self.llrs.begin(), self.llrs.end(), decisions.begin(),
                   [](float llr) { return llr > 0; });
    self.settled = *std::max_element(self.doubt.begin(), self.doubt.end()) < settled_doubt ||
                   (self.started && decisions == self.decisions);
    self.decisions.swap(decisions);
    self.started = true;
}

const frame_layout& frame_decoder::layout() const { return d_impl->layout; }
bool frame_decoder::settled() const { return d_impl->settled; }
const std::vector<float>& frame_decoder::detected() const { return d_impl->detected; }
const std::vector<float>& frame_decoder::priors() const { return d_impl->priors; }

decoded frame_decoder::words() const
{
    return {d_impl->extrinsic.data(), d_impl->llrs.data(), d_impl->doubt.data()};
}

} // namespace gr::ud_cdma
