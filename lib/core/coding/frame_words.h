// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/stream_decoder.h>

namespace gr::ud_cdma {

/// What all parts of a stream's decoder share.
struct stream_setup {
    stream_setup(const code& code, codec::sptr codec, modulation points, int stagger);

    const code spreading;
    const codec::sptr coding;
    const modulation points;
    const frame_layout layout;
    const size_t length;                       // a user's bits in a frame, with the filling
    std::vector<std::vector<uint32_t>> orders; // each user's interleaver
    std::vector<std::vector<size_t>> batches;  // users that are decoded together, earliest first
    std::string detector;
    size_t threads = 1;
};

/// The decoders' half of a round, for the words of one staggered frame.
class frame_words
{
public:
    explicit frame_words(const stream_setup& setup);

    /// What the detector, and what the decoder, last said of a user's bits as they are sent.
    float* detected(size_t user) { return &d_detected[user * d_setup.length]; }
    const float* priors(size_t user) const { return &d_priors[user * d_setup.length]; }

    /// Threads may decode different batches at once.
    void decode(size_t batch);

    /// Whether some of its words have not checked.
    bool is_open(size_t batch) const { return d_batches[batch].is_open; }
    /// Whether it is open, and its input has changed enough to be worth decoding again.
    bool is_due(size_t batch) const;

    /// The share of the words that are lost. A user of whom nothing was heard has none to lose.
    double lost_share() const;
    /// The bits' mean variance, as each batch's last decoding left it.
    double variance() const;
    double variance(size_t batch) const { return d_batches[batch].variance; }

    decoded_frame result() const;

private:
    struct batch_state {
        codec::memory kept;
        double uncertainty = 0; // of the input when it was last decoded
        double variance = 1;
        size_t decodings = 0, lost = 0;
        bool is_open = true;
    };

    double mean_variance(size_t batch, bool with_priors) const;
    void make_certain(const std::vector<float>& llrs, std::vector<float>& extrinsic) const;

    const stream_setup& d_setup;
    std::vector<float> d_detected, d_priors;
    std::vector<batch_state> d_batches;
    decoded_frame d_result;
};

} // namespace gr::ud_cdma
