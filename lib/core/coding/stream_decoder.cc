// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/sliding_window.h"
#include "model/checks.h"
#include "model/gain_reader.h"
#include "model/sorter.h"

#include <gnuradio/ud_cdma/loop_tuning.h>

#include <algorithm>
#include <thread>
#include <utility>

namespace gr::ud_cdma {
namespace {

void append(period& to, const received& input, const code& code)
{
    const size_t symbols = to.form.symbols + input.symbols;
    const gain_reader gains(code, input);
    to.chips.insert(to.chips.end(), input.chips,
                    input.chips + input.symbols * real_dimensions(code, input));
    if (!gains.step)
        to.gains.clear();
    to.gains.insert(to.gains.end(), input.gains,
                    input.gains + std::max(gains.count, input.symbols * gains.step));
    to.form = input;
    to.form.symbols = symbols;
    to.form.priors = nullptr;
}

/// Gives a gain of 0 to the users who have not started, or to those who have finished.
void silence(period& own, const stream_setup& setup, bool is_start)
{
    const received input = own.input();
    const gain_reader given(setup.spreading, input);
    std::vector<std::complex<float>> gains;
    for (size_t symbol = 0; symbol < input.symbols; ++symbol)
        for (int antenna = 0; antenna < input.antennas; ++antenna)
            for (size_t chip = 0; chip < given.chips; ++chip)
                for (int user = 0; user < setup.spreading.users(); ++user)
                    gains.push_back((symbol < setup.layout.delay(user)) == is_start
                                        ? 0
                                        : given(symbol, antenna, chip, user));
    own.gains = std::move(gains);
    own.form.gain_per_user = own.form.gain_per_symbol = true;
}

/// Takes each word of `other` that is less in doubt.
void keep_better(decoded_frame& frame, const decoded_frame& other)
{
    const size_t bits = frame.llrs.size() / frame.doubt.size();
    for (size_t user = 0; user < frame.doubt.size(); ++user) {
        if (other.doubt[user] < frame.doubt[user]) {
            frame.doubt[user] = other.doubt[user];
            std::copy_n(&other.llrs[user * bits], bits, &frame.llrs[user * bits]);
        }
    }
    frame.rounds += other.rounds;
}

bool is_stalled(const frame_words& frame)
{
    return frame.lost_share() >= loop_tuning::stalled_share;
}

} // namespace

struct stream_decoder::impl {
    impl(const code& code, codec::sptr codec, modulation points, int stagger)
        : setup(code, std::move(codec), points, stagger)
    {
        restart();
    }

    void restart()
    {
        if (periods.size() > !unstaggered)
            throw std::logic_error("the stream that has ended still has frames to give");
        window.emplace(setup, nullptr, false);
        periods.clear();
        open = {};
        closed = 0;
        has_ended = was_stalled = false;
    }

    void close_period()
    {
        if (!closed++ && !unstaggered)
            silence(open, setup, true);
        periods.push_back(std::make_shared<period>(std::exchange(open, {})));
    }

    decoded_frame decode_alone(const period& symbols, int rounds)
    {
        decoded_frame frame;
        for (unstaggered->restart(); frame.rounds < rounds && !unstaggered->settled();
             ++frame.rounds)
            frame.invalid = unstaggered->round(symbols.input(), symbols.noise_var);
        const decoded words = unstaggered->words();
        const size_t users = setup.spreading.users();
        frame.llrs.assign(words.llrs, words.llrs + users * setup.coding->info_bits());
        frame.doubt.assign(words.doubt, words.doubt + users);
        return frame;
    }

    /// Decodes a frame into `results`. False if that takes more symbols.
    bool decode_forwards(int rounds)
    {
        for (size_t next; (next = results.size() + window->periods()) < periods.size() &&
                          window->periods() < loop_tuning::window_frames;)
            window->extend(periods[next], !has_ended || next + 1 < periods.size());
        if (window->periods() < (has_ended ? 2 : loop_tuning::window_frames))
            return false;
        const sliding_window::frame_ptr frame = window->advance(rounds);
        results.push_back(frame->result());
        results.back().invalid = window->invalid();
        // The first frame after a stall may have lost some words too, so it waits for the next.
        const bool follows_stall = std::exchange(was_stalled, is_stalled(*frame));
        if (!was_stalled && (!follows_stall || (has_ended && window->periods() == 1)))
            recovered = frame;
        return true;
    }

    /// Sends a wave from the last of `results` through the stalled frames before it.
    void decode_backwards(int rounds)
    {
        sliding_window backwards(setup, recovered, true);
        const bool has_earlier_frame = closed > periods.size();
        size_t left = results.size();
        for (size_t index = left - 1; index--;) {
            for (; left && backwards.periods() < loop_tuning::window_frames; --left)
                backwards.extend(periods[left - 1], left > 1 || has_earlier_frame);
            const sliding_window::frame_ptr frame = backwards.advance(rounds);
            keep_better(results[index], frame->result());
            if (is_stalled(*frame))
                break;
        }
    }

    bool holds_too_much() const
    {
        const period& last = *periods[results.size()];
        const size_t floats = last.chips.size() + 2 * last.gains.size() + results[0].llrs.size();
        return results.size() > loop_tuning::most_held_frames ||
               results.size() * floats * sizeof(float) > loop_tuning::most_held_bytes;
    }

    stream_setup setup;
    std::optional<frame_decoder> unstaggered;
    std::optional<sliding_window> window;
    period open;
    std::deque<sliding_window::period_ptr> periods; // from that of the next frame to go out
    std::deque<decoded_frame> results;              // of the first of those
    sliding_window::frame_ptr recovered;            // the last of those, if the wave has passed it
    size_t closed = 0, released = 0;                // periods so far; results that are final
    bool has_ended = false, was_stalled = false;
};

stream_decoder::stream_decoder(const code& code, codec::sptr codec, modulation points,
                               const std::string& detector, int stagger, int threads)
{
    if (!codec)
        refuse("codec", "null", "must be a codec, such as codec::convolutional(1024)");
    d_impl = std::make_unique<impl>(code, std::move(codec), points, stagger);
    // Starting a thread takes as long as decoding some 1,000 bits.
    const size_t worthwhile = d_impl->setup.layout.places().size() / 10'000 + 1;
    d_impl->setup.threads =
        std::min<size_t>(worthwhile, threads ? checked(ranges::threads, threads)
                                             : std::thread::hardware_concurrency());
    set_detector(detector);
}

stream_decoder::~stream_decoder() = default;

const frame_layout& stream_decoder::layout() const { return d_impl->setup.layout; }

void stream_decoder::set_detector(const std::string& detector)
{
    stream_setup& setup = d_impl->setup;
    loop_detector(setup.spreading, setup.points, detector, 1, 1); // which checks the name
    if (layout().stagger() == 1)
        d_impl->unstaggered.emplace(setup.spreading, setup.coding, setup.points, detector);
    setup.detector = detector;
    d_impl->window->reset_detectors();
}

void stream_decoder::push(const received& input, double noise_var)
{
    impl& self = *d_impl;
    checked(ranges::noise_var, noise_var);
    if (self.has_ended)
        self.restart();
    for (size_t first = 0; first < input.symbols;) {
        const size_t room = layout().symbols() - self.open.form.symbols;
        const received part = part_of(input, self.setup.spreading, 0, first, room);
        append(self.open, part, self.setup.spreading);
        self.open.noise_var = noise_var;
        first += part.symbols;
        if (part.symbols == room)
            self.close_period();
    }
}

void stream_decoder::finish()
{
    impl& self = *d_impl;
    if (std::exchange(self.has_ended, true) || self.unstaggered)
        return;
    self.open.form.symbols = std::min(self.open.form.symbols, layout().tail());
    silence(self.open, self.setup, false);
    self.close_period();
}

std::optional<decoded_frame> stream_decoder::next(int rounds)
{
    impl& self = *d_impl;
    checked(ranges::rounds, rounds);
    if (self.unstaggered && !self.periods.empty()) {
        self.results.push_back(self.decode_alone(*self.periods.front(), rounds));
        self.released = 1;
    }
    while (!self.released) {
        if (self.recovered) {
            self.decode_backwards(rounds);
            self.recovered = nullptr;
            self.released = self.results.size();
        } else if (!self.results.empty() && self.holds_too_much()) {
            self.released = 1;
        } else if (!self.decode_forwards(rounds)) {
            if (!self.has_ended || self.results.empty())
                return std::nullopt;
            self.released = self.results.size();
        }
    }
    decoded_frame frame = std::move(self.results.front());
    self.results.pop_front();
    self.periods.pop_front();
    --self.released;
    return frame;
}

} // namespace gr::ud_cdma
