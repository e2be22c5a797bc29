// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/sliding_window.h"
#include "coding/parallel.h"
#include "model/sorter.h"

#include <gnuradio/ud_cdma/loop_tuning.h>

#include <utility>

namespace gr::ud_cdma {

received period::input() const
{
    received all = form;
    all.chips = chips.data();
    all.gains = gains.empty() ? nullptr : gains.data();
    return all;
}

sliding_window::sliding_window(const stream_setup& setup, frame_ptr first, bool is_backward)
    : d_setup(setup), d_is_backward(is_backward), d_frames{std::move(first)}
{
}

void sliding_window::extend(period_ptr symbols, bool has_frame)
{
    frame_words* ending = d_frames.back().get();
    d_frames.push_back(has_frame ? std::make_shared<frame_words>(d_setup) : nullptr);
    frame_words* starting = d_frames.back().get();
    if (d_is_backward)
        std::swap(ending, starting);
    const size_t length = d_setup.layout.symbols();
    const size_t count = std::min(d_setup.layout.stagger(), loop_tuning::most_slices);
    std::vector<slice>& slices = d_periods.emplace_back();
    for (size_t i = 0; i < count; ++i) {
        const size_t first = i * length / count;
        const size_t end = std::min((i + 1) * length / count, symbols->form.symbols);
        if (first < end)
            slices.push_back({symbols, first, end, ending, starting, nullptr});
    }
}

void sliding_window::iterate(size_t& decodings_left)
{
    double variance = INFINITY;
    while (decodings_left) {
        detect_slices(0);
        const std::vector<batch> open = batches_that(&frame_words::is_open);
        std::vector<batch> due = batches_that(&frame_words::is_due);
        const auto has = [](const std::vector<batch>& some, size_t frame) {
            return std::any_of(some.begin(), some.end(),
                               [&](batch each) { return each.first == frame; });
        };
        const bool is_done = has(open, 1) ? !has(due, 1) && wave_has_passed()
                                          : !has(due, 2) || !d_frames[2]->lost_share();
        if (is_done)
            break;
        if (due.empty()) {
            const double before = std::exchange(variance, 0);
            for (const frame_ptr& frame : d_frames)
                variance += frame ? frame->variance() : 0;
            if (before - variance < loop_tuning::least_wave_progress && !start_searches())
                break;
            detect_slices(periods());
            due = open;
        }
        decode(due);
        decodings_left -= std::min(decodings_left, due.size());
    }
}

sliding_window::frame_ptr sliding_window::advance(int rounds)
{
    size_t decodings_left = rounds * d_setup.batches.size() * loop_tuning::window_frames;
    iterate(decodings_left);
    std::vector<batch> all, checked;
    for (size_t number = 0; number < d_setup.batches.size(); ++number) {
        all.emplace_back(1, number);
        if (!d_frames[1]->is_open(number))
            checked.emplace_back(1, number);
    }
    detect_slices(2);
    decode(all);
    if (std::any_of(checked.begin(), checked.end(),
                    [&](batch each) { return d_frames[1]->is_open(each.second); }))
        iterate(decodings_left);

    d_invalid = 0;
    for (const slice& part : d_periods.front())
        d_invalid += part.invalid;
    d_periods.pop_front();
    d_frames.pop_front();
    return d_frames.front();
}

void sliding_window::reset_detectors()
{
    for (std::vector<slice>& slices : d_periods)
        for (slice& part : slices)
            part.detector = nullptr;
}

/// Calls visit(frame, user, first bit in the frame, first bit in the slice, symbols).
template <typename Visit>
void sliding_window::for_each_user(const slice& part, Visit visit) const
{
    const size_t users = d_setup.spreading.users(), bits = d_setup.points.bits();
    for (size_t user = 0; user < users; ++user) {
        const size_t delay = d_setup.layout.delay(user);
        const size_t start = std::clamp(delay, part.first, part.end);
        if (part.ending && part.first < start)
            visit(*part.ending, user, d_setup.length - (delay - part.first) * bits, user * bits,
                  start - part.first);
        if (part.starting && start < part.end)
            visit(*part.starting, user, (start - delay) * bits,
                  ((start - part.first) * users + user) * bits, part.end - start);
    }
}

namespace {

/// Copies so many bits of each symbol, between arrays whose symbols are so far apart.
void copy_bits(const float* from, size_t from_step, float* to, size_t to_step, size_t bits,
               size_t symbols)
{
    for (size_t bit = 0; bit < bits; ++bit)
        for (size_t symbol = 0; symbol < symbols; ++symbol)
            to[symbol * to_step + bit] = from[symbol * from_step + bit];
}

} // namespace

received sliding_window::input_of(const slice& part, std::vector<float>& priors) const
{
    const size_t bits = d_setup.points.bits(), width = d_setup.spreading.users() * bits;
    received input =
        part_of(part.whole->input(), d_setup.spreading, width, part.first, part.end - part.first);
    priors.assign(input.symbols * width, 0);
    for_each_user(part, [&](frame_words& frame, size_t user, size_t own, size_t at, size_t count) {
        copy_bits(frame.priors(user) + own, bits, &priors[at], width, bits, count);
    });
    input.priors = priors.data();
    return input;
}

void sliding_window::detect(slice& part) const
{
    const size_t bits = d_setup.points.bits(), width = d_setup.spreading.users() * bits;
    std::vector<float> priors;
    received input = input_of(part, priors);
    std::vector<float> llrs(priors.size());
    std::unique_ptr<loop_detector> detector = std::move(part.detector); // an exception drops it
    if (!detector) {
        detector =
            std::make_unique<loop_detector>(d_setup.spreading, d_setup.points, d_setup.detector,
                                            input.symbols, d_setup.coding->rate());
        input.priors = nullptr;
    }
    part.invalid = detector->detect(input, part.whole->noise_var, llrs.data());
    for_each_user(part, [&](frame_words& frame, size_t user, size_t own, size_t at, size_t count) {
        copy_bits(&llrs[at], width, frame.detected(user) + own, bits, bits, count);
    });
    part.detector = std::move(detector);
    part.uncertainty = uncertainty(part);
}

bool sliding_window::try_search(slice& part) const
{
    if (!part.detector->can_search() || part.detector->is_soft())
        return false;
    const size_t bits = d_setup.points.bits(), width = d_setup.spreading.users() * bits;
    std::vector<float> priors;
    const received input = input_of(part, priors);
    std::vector<float> llrs(priors.size());
    for_each_user(part, [&](frame_words& frame, size_t user, size_t own, size_t at, size_t count) {
        copy_bits(frame.detected(user) + own, bits, &llrs[at], width, bits, count);
    });
    return part.detector->try_search(input, part.whole->noise_var, llrs.data());
}

/// That of the batches which have bits in it.
double sliding_window::uncertainty(const slice& part) const
{
    double sum = 0, count = 0;
    for (size_t number = 0; number < d_setup.batches.size(); ++number) {
        const std::vector<size_t>& users = d_setup.batches[number];
        if (part.starting && d_setup.layout.delay(users.front()) < part.end)
            sum += part.starting->variance(number), ++count;
        if (part.ending && d_setup.layout.delay(users.back()) > part.first)
            sum += part.ending->variance(number), ++count;
    }
    return uncertainty_of(count ? sum / count : 0);
}

void sliding_window::detect_slices(size_t whole_periods)
{
    std::vector<slice*> due;
    for (size_t index = 0; index < periods(); ++index)
        for (slice& part : d_periods[index])
            if (index < whole_periods || !part.detector ||
                std::abs(uncertainty(part) - part.uncertainty) > loop_tuning::due_slice_change)
                due.push_back(&part);
    for_each_parallel(due, d_setup.threads, [&](slice* part) { detect(*part); });
}

void sliding_window::decode(const std::vector<batch>& batches)
{
    for_each_parallel(batches, d_setup.threads,
                      [&](batch each) { d_frames[each.first]->decode(each.second); });
}

std::vector<sliding_window::batch> sliding_window::batches_that(bool (frame_words::*test)(size_t)
                                                                    const) const
{
    std::vector<batch> found;
    for (size_t index = 1; index < d_frames.size() && d_frames[index]; ++index)
        for (size_t number = 0; number < d_setup.batches.size(); ++number)
            if (((*d_frames[index]).*test)(number))
                found.emplace_back(index, number);
    return found;
}

bool sliding_window::wave_has_passed() const
{
    return d_frames[1]->lost_share() == 0 && d_frames.size() > 2 && d_frames[2] &&
           d_frames[2]->lost_share() < loop_tuning::stalled_share;
}

/// In the two periods that the next frame lies in.
bool sliding_window::start_searches()
{
    std::vector<slice*> slices;
    for (size_t index = 0; index < 2 && index < periods() && d_frames[1]->lost_share(); ++index)
        for (slice& part : d_periods[index])
            slices.push_back(&part);
    std::atomic<bool> started = false;
    for_each_parallel(slices, d_setup.threads, [&](slice* part) {
        if (try_search(*part)) {
            detect(*part);
            started = true;
        }
    });
    return started;
}

} // namespace gr::ud_cdma
