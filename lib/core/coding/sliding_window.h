// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/frame_words.h"
#include "coding/loop_detector.h"

#include <deque>

namespace gr::ud_cdma {

/// The symbols from one frame's start to the next one's.
struct period {
    received input() const;

    received form; // without its arrays
    std::vector<float> chips;
    std::vector<std::complex<float>> gains;
    double noise_var = 0;
};

/// Decodes staggered frames in turn, forwards or backwards. coding/window.py has the method.
///
/// It holds periods, and the frames on both sides of each. The first frame is final.
class sliding_window
{
public:
    using frame_ptr = std::shared_ptr<frame_words>;
    using period_ptr = std::shared_ptr<const period>;

    sliding_window(const stream_setup& setup, frame_ptr first, bool is_backward);

    size_t periods() const { return d_periods.size(); }

    /// `has_frame` says whether another frame lies beyond it.
    void extend(period_ptr symbols, bool has_frame);

    /// Decodes the second frame, which becomes the first.
    frame_ptr advance(int rounds);

    /// The symbols with non-finite or huge input in the period that `advance` last dropped.
    size_t invalid() const { return d_invalid; }

    /// Takes the setup's detector anew.
    void reset_detectors();

private:
    /// A part of a period, with a filter of its own.
    struct slice {
        period_ptr whole;
        size_t first, end;
        frame_words *ending, *starting; // null beyond the stream's ends
        std::unique_ptr<loop_detector> detector;
        double uncertainty = INFINITY; // of its words when it was last detected
        size_t invalid = 0;
    };
    using batch = std::pair<size_t, size_t>; // of which frame, and which one

    template <typename Visit>
    void for_each_user(const slice& part, Visit visit) const;
    received input_of(const slice& part, std::vector<float>& priors) const;
    double uncertainty(const slice& part) const;
    void detect(slice& part) const;
    bool try_search(slice& part) const;

    /// All slices of so many periods from the first, and any later one that is due.
    void detect_slices(size_t whole_periods);
    void decode(const std::vector<batch>& batches);
    void iterate(size_t& decodings_left);
    std::vector<batch> batches_that(bool (frame_words::*test)(size_t) const) const;
    bool wave_has_passed() const;
    bool start_searches();

    const stream_setup& d_setup;
    const bool d_is_backward;
    std::deque<frame_ptr> d_frames;
    std::deque<std::vector<slice>> d_periods;
    size_t d_invalid = 0;
};

} // namespace gr::ud_cdma
