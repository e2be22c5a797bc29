// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/propagation.h"
#include "model/checks.h"

#include <gnuradio/ud_cdma/frame_decoder.h>
#include <gnuradio/ud_cdma/search_plan.h>

#include <algorithm>
#include <functional>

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

namespace {

/// Writes extrinsic LLRs, and returns how many symbols were unusable.
using loop_detector = std::function<size_t(const received& frame, double noise_var, float* llrs)>;

loop_detector make_detector(const code& code, modulation points, std::string name, size_t symbols)
{
    if (name.empty())
        name = code.is_codebook() ? "mpa" : "ep";
    if (name == "ep") {
        if (code.is_codebook())
            refuse("detector", "'ep'", "is linear, and a codebook is not: use mpa or exact");
        return [own = propagation(code, points, symbols)](auto&&... arguments) mutable {
            return own.detect(arguments...);
        };
    }
    // A list's LLRs are clipped, and a surer prior taken from them would turn their signs.
    const float limit = name == "fast" ? tuning::surest_listed_llr / 2 : codec::max_output_llr;
    return [own = std::make_shared<soft_detector>(code, name, points), limit,
            priors = std::vector<float>(symbols * code.users() * points.bits())](
               received frame, double noise_var, float* llrs) mutable {
        if (!frame.priors)
            return own->detect(frame, llrs, noise_var).invalid;
        for (size_t i = 0; i < priors.size(); ++i)
            priors[i] = std::clamp(frame.priors[i], -limit, limit);
        frame.priors = priors.data();
        const uint64_t invalid = own->detect(frame, llrs, noise_var).invalid;
        for (size_t i = 0; i < priors.size(); ++i) // an unusable symbol gives 0
            llrs[i] = llrs[i] ? llrs[i] - priors[i] : 0;
        return invalid;
    };
}

} // namespace

struct frame_decoder::impl {
    impl(const code& code, codec::sptr own, modulation points, const std::string& detector)
        : users(code.users()), coding(std::move(own)), layout(users, coding->coded_bits(), points),
          detect(make_detector(code, points, detector, layout.symbols())),
          detected(layout.places().size()), priors(detected.size()),
          input(users * coding->coded_bits() + 1), extrinsic(input.size(), -codec::max_output_llr),
          llrs(users * coding->info_bits()), doubt(users), decisions(llrs.size())
    {
    }

    const size_t users;
    const codec::sptr coding;
    const frame_layout layout;
    const loop_detector detect;
    codec::memory kept;
    std::vector<float> detected, priors; // as sent
    std::vector<float> input, extrinsic; // word after word, then the filling bit
    std::vector<float> llrs, doubt;
    std::vector<uint8_t> decisions;
    bool started = false, settled = false;
};

frame_decoder::frame_decoder(const code& code, codec::sptr codec, modulation points,
                             const std::string& detector)
{
    if (!codec)
        refuse("codec", "null", "must be a codec, such as codec::convolutional(1024)");
    d_impl = std::make_unique<impl>(code, std::move(codec), code.points(points), detector);
}

frame_decoder::~frame_decoder() = default;

void frame_decoder::restart()
{
    d_impl->kept = {};
    d_impl->started = d_impl->settled = false;
}

size_t frame_decoder::round(const received& given, double noise_var)
{
    impl& self = *d_impl;
    received frame = given;
    frame.priors = self.started ? self.priors.data() : nullptr;
    if (frame.symbols != self.layout.symbols())
        refuse("symbols", frame.symbols, "a frame has " + std::to_string(self.layout.symbols()));
    const size_t invalid =
        self.detect(frame, checked(ranges::noise_var, noise_var), self.detected.data());

    const std::vector<uint32_t>& places = self.layout.places();
    for (size_t i = 0; i < places.size(); ++i)
        self.input[places[i]] = self.detected[i];
    self.coding->decode(self.input.data(), self.users, words(), self.kept);
    for (size_t i = 0; i < places.size(); ++i)
        self.priors[i] = self.extrinsic[places[i]];

    std::vector<uint8_t> decisions(self.llrs.size());
    std::transform(self.llrs.begin(), self.llrs.end(), decisions.begin(),
                   [](float llr) { return llr > 0; });
    self.settled = *std::max_element(self.doubt.begin(), self.doubt.end()) < settled_doubt ||
                   (self.started && decisions == self.decisions);
    self.decisions.swap(decisions);
    self.started = true;
    return invalid;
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
