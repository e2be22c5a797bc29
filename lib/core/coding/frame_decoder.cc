// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/loop_detector.h"
#include "model/checks.h"

#include <gnuradio/ud_cdma/frame_decoder.h>
#include <gnuradio/ud_cdma/loop_tuning.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::ud_cdma {

frame_layout::frame_layout(size_t users, size_t coded_bits, const modulation& points, int stagger)
    : d_symbols((coded_bits + points.bits() - 1) / points.bits()),
      d_stagger(in_range<int>("stagger", stagger, 1, users))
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

/// The first symbols stand for all, since the users' words are interleaved.
double frame_uncertainty(const std::vector<float>& detected, const std::vector<float>& priors)
{
    const size_t count =
        std::min(priors.size(), std::max(priors.size() / loop_tuning::progress_divisor,
                                         loop_tuning::least_progress_bits));
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < count; ++i)
        sum += rough_variance(detected[i] + priors[i]);
    return uncertainty_of(sum / count);
}

} // namespace

struct frame_decoder::impl {
    impl(const code& code, codec::sptr own, modulation points, const std::string& name)
        : users(code.users()), coding(std::move(own)), layout(users, coding->coded_bits(), points),
          detector(code, points, name, layout.symbols(), coding->rate()),
          detected(layout.places().size()), priors(detected.size()),
          input(users * coding->coded_bits() + 1), extrinsic(input.size(), -codec::max_output_llr),
          llrs(users * coding->info_bits()), doubt(users), decisions(llrs.size())
    {
    }

    /// `given`, with the decoders' last answer.
    received with_priors(received given) const
    {
        if (given.symbols != layout.symbols())
            refuse("symbols", given.symbols, "a frame has " + std::to_string(layout.symbols()));
        given.priors = rounds ? priors.data() : nullptr;
        return given;
    }

    float worst_doubt() const { return *std::max_element(doubt.begin(), doubt.end()); }

    float mean_doubt() const { return std::reduce(doubt.begin(), doubt.end()) / users; }

    /// Says whether they are all as they were.
    bool update_decisions()
    {
        const float* now = llrs.data();
        int32_t *last = decisions.data(), changed = 0;
        const size_t count = llrs.size();
#pragma omp simd reduction(| : changed)
        for (size_t i = 0; i < count; ++i) {
            const int32_t bit = now[i] > 0;
            changed |= bit ^ last[i];
            last[i] = bit;
        }
        return !changed;
    }

    /// To be asked once in each round.
    bool has_stalled()
    {
        const double before = std::exchange(uncertainty, frame_uncertainty(detected, priors));
        const double progress = before - uncertainty;
        if (detector.is_soft())
            return progress < loop_tuning::soft_progress;
        if (rounds < loop_tuning::late_round)
            return progress < loop_tuning::least_progress;
        return progress < loop_tuning::late_progress || mean_doubt() > lost_doubt ||
               rounds >= loop_tuning::last_linear_round;
    }

    const size_t users;
    const codec::sptr coding;
    const frame_layout layout;
    loop_detector detector;
    codec::memory kept;
    std::vector<float> detected, priors; // as sent
    std::vector<float> input, extrinsic; // word after word, then the filling bit
    std::vector<float> llrs, doubt;
    std::vector<int32_t> decisions;
    double uncertainty = INFINITY;
    int rounds = 0;
    bool settled = false, is_uncancelled = false;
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
    d_impl->uncertainty = INFINITY;
    d_impl->rounds = 0;
    d_impl->settled = d_impl->is_uncancelled = false;
    d_impl->detector.restart();
}

size_t frame_decoder::round(const received& given, double noise_var)
{
    impl& self = *d_impl;
    const received frame = self.with_priors(given);
    checked(ranges::noise_var, noise_var);
    const size_t invalid = self.detector.detect(frame, noise_var, self.detected.data());
    const bool is_hard = self.detector.is_hard();

    const std::vector<uint32_t>& places = self.layout.places();
    for (size_t i = 0; i < places.size(); ++i)
        self.input[places[i]] = self.detected[i];
    self.coding->decode(self.input.data(), self.users, words(), self.kept);
    for (size_t i = 0; i < places.size(); ++i)
        self.priors[i] = self.extrinsic[places[i]];

    const bool is_unchanged = self.update_decisions() && self.rounds;
    const float doubt = self.worst_doubt();
    // Words that are right may yet check, once the others are cancelled or the linear detector
    // is back.
    const bool may_check = self.is_uncancelled || is_hard;
    self.settled = doubt < (may_check ? codec::max_doubt : loop_tuning::settled_doubt) ||
                   (is_unchanged && !(is_hard && doubt < lost_doubt));
    self.is_uncancelled = self.mean_doubt() > loop_tuning::uncancelled_doubt;
    ++self.rounds;
    if (self.detector.can_search() && doubt >= lost_doubt && (self.has_stalled() || self.settled)) {
        self.settled |= self.detector.is_soft(); // there is no stronger detector
        try_search(frame, noise_var);
    }
    return invalid;
}

bool frame_decoder::try_search(const received& given, double noise_var)
{
    impl& self = *d_impl;
    const received frame = self.with_priors(given);
    if (!self.rounds || self.worst_doubt() < lost_doubt ||
        !self.detector.try_search(frame, checked(ranges::noise_var, noise_var),
                                  self.detected.data()))
        return false;
    self.uncertainty = INFINITY; // another detector's first round is not compared
    self.settled = false;
    return true;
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
