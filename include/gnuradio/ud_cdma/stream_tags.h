// SPDX-License-Identifier: GPL-3.0-or-later
// The tags "symbol", "noise_var" and "absent", as the blocks in C++ and in Python read them.
#pragma once

#include <gnuradio/tags.h>
#include <gnuradio/ud_cdma/api.h>

#include <optional>
#include <set>
#include <vector>

namespace gr::ud_cdma {

/// What the tags so far have said. A tag whose value is of another kind is not ours, and is
/// ignored.
struct UD_CDMA_API tagged_state {
    /// `place` counts this stream's symbols. False if the tag is none of the three.
    bool read(const tag_t& tag, uint64_t place);

    /// The number, in its user's transmitter, of the symbol at a place. Without tags, the place.
    uint64_t number(uint64_t place, size_t user = 0) const;

    std::vector<uint64_t> numbers; ///< of the symbol at `numbered_place`: one, or each user's
    uint64_t numbered_place = 0;
    std::optional<double> noise_var;
    std::optional<std::set<int>> absent;
};

/// Follows the tags on one input of a block that works in steps of whole symbols.
class UD_CDMA_API tag_follower
{
public:
    /// `decoded_symbols`: a step is a coded frame, which gives so many symbols of information.
    /// It must then start at a symbol whose number is a multiple of `step_symbols`.
    tag_follower(size_t symbol_items, size_t step_symbols, size_t decoded_symbols = 0);

    /// How many of the `available` items from `offset` on may be worked on together. `tags` are
    /// theirs, in order. Until some are consumed, asking again changes nothing.
    size_t usable(const std::vector<tag_t>& tags, uint64_t offset, size_t available);

    // The rest describes those items.
    /// So many symbols are no part of a whole coded frame, and must be dropped first.
    size_t stray_symbols() const { return d_stray; }
    /// Whether symbols were lost or dropped just before.
    bool jumped() const { return d_jumped; }
    /// The mean over the symbols for which a tag has given one.
    std::optional<double> noise_var() const { return d_noise_var; }
    /// A coded frame's first output item gets these, in place of each tag that it `merges`.
    const std::vector<tag_t>& merged_tags() const { return d_merged; }
    bool merges(const tag_t& tag) const;

private:
    void read_step(const std::vector<tag_t>& tags, uint64_t first);
    void merge(uint64_t first, const tagged_state& start, const std::set<int>& absent);

    const size_t d_symbol_items, d_step_symbols, d_decoded_symbols;
    tagged_state d_before, d_after; // the step at `d_first`
    uint64_t d_first = 0;
    size_t d_stray = 0;
    bool d_jumped = false, d_follows_stray = false;
    std::optional<double> d_noise_var;
    std::vector<tag_t> d_merged;
};

/// Throws if a tag "gains_shape", of antennas and gain_per_chip, says that the gains have another.
UD_CDMA_API void check_gains_shape(const std::vector<tag_t>& tags, int antennas,
                                   bool gain_per_chip);

} // namespace gr::ud_cdma
