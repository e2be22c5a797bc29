// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/codec.h>
#include <gnuradio/ud_cdma/detector.h>
#include <gnuradio/ud_cdma/modulation.h>

namespace gr::ud_cdma {

/// A frame holds one word of each user, in that user's own order. Zeros fill its last symbol.
class UD_CDMA_API frame_layout
{
public:
    /// Of all users together.
    static constexpr size_t max_bits = 1 << 23;

    /// With a `stagger` of W, user k's words start (k mod W) / W of a frame late.
    frame_layout(size_t users, size_t coded_bits, const modulation& points, int stagger = 1);

    size_t symbols() const { return d_symbols; }
    size_t stagger() const { return d_stagger; }

    /// How many symbols late a user's words start.
    size_t delay(size_t user) const { return user % d_stagger * d_symbols / d_stagger; }
    /// The symbols that a stream has beyond its whole frames.
    size_t tail() const { return delay(d_stagger - 1); }

    /// For each bit as it is sent, its place among the users' words, which stand one after another.
    /// A filling bit has the place after the last word.
    const std::vector<uint32_t>& places() const { return d_places; }

private:
    size_t d_symbols, d_stagger;
    std::vector<uint32_t> d_places;
};

/// Iterative detection and decoding of one frame. In each round the detector gives LLRs, helped by
/// what the users' decoders made of the last ones.
class UD_CDMA_API frame_decoder
{
public:
    static constexpr int default_rounds = 20;
    /// With this doubt, a word counts as lost: its frame has not converged.
    static constexpr float lost_doubt = 0.5f;

    /// `detector` is "ep", which is linear; "ep-plus", which goes on with a joint search when that
    /// stalls; or a method of `soft_detector`. Empty is "ep-plus", or for a codebook "mpa".
    frame_decoder(const code& code, codec::sptr codec, modulation points = {},
                  const std::string& detector = "");
    ~frame_decoder();

    const frame_layout& layout() const;

    /// Forgets the frame, to take the next.
    void restart();

    /// `frame` has layout().symbols() symbols. It and `noise_var` may change between rounds.
    /// A symbol with non-finite or huge input counts as not received; it returns how many did.
    size_t round(const received& frame, double noise_var);

    /// With "ep-plus", `round` calls this when the loop stalls. Call it before giving up sooner.
    /// True if a joint search promises to gain, and the next rounds will use it.
    bool try_search(const received& frame, double noise_var);

    /// Whether every word has checked, or more rounds would not help.
    bool settled() const;

    /// The decoders' output of the last round, with a word for each user.
    decoded words() const;

    /// What the detector, and what the decoders, last said of each bit as it is sent.
    const std::vector<float>& detected() const;
    const std::vector<float>& priors() const;

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::ud_cdma
