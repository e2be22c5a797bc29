// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/frame_decoder.h>

#include <optional>

namespace gr::ud_cdma {

struct decoded_frame {
    std::vector<float> llrs;  ///< [user][information bit], a posteriori
    std::vector<float> doubt; ///< for each user's word
    int rounds = 0;           ///< how often a word was decoded, on average
    size_t invalid = 0;       ///< symbols with non-finite or huge input
};

/// Decodes a stream of frames, which may be staggered. coding/stream.py has the method. No result
/// depends on the threads, or on how the stream is cut.
class UD_CDMA_API stream_decoder
{
public:
    /// `detector` is as for `frame_decoder`. With `threads` 0, a staggered stream takes all cores.
    stream_decoder(const code& code, codec::sptr codec, modulation points = {},
                   const std::string& detector = "", int stagger = 1, int threads = 0);
    ~stream_decoder();

    const frame_layout& layout() const;

    /// Takes a copy of any number of symbols, all in one form. The noise variance of a frame's
    /// last symbol holds for all of it, and so do gains that are not given for each symbol.
    void push(const received& input, double noise_var);

    /// Says that the stream has ended. Once all its frames are out, `push` starts another.
    void finish();

    /// The next frame, or nothing until more is pushed. After an exception it may be called again.
    std::optional<decoded_frame> next(int rounds = frame_decoder::default_rounds);

    /// Goes on with another detector.
    void set_detector(const std::string& detector);

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::ud_cdma
