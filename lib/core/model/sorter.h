// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/channel_view.h"

#include <cmath>
#include <optional>

namespace gr::ud_cdma {

/// Beyond this many times the gain, single precision cannot tell codewords apart.
constexpr float huge_chip = 1e6f;

inline bool is_usable(const float* chips, int count)
{
    int unusable = 0;
    for (int chip = 0; chip < count; ++chip)
        unusable |= !(std::abs(chips[chip]) <= huge_chip);
    return !unusable;
}

/// Turns symbols into observations, and gathers those of the unit channel into runs.
///
/// The output has a *place* for each axis of each symbol. An observation fills one place, or two
/// if I and Q do not come apart.
class symbol_sorter
{
public:
    static constexpr size_t most_places = 1024; // in one batch: 64 kB of chips at L = 16

    /// Observations that differ only in their chips and noise, for one place after another.
    struct run {
        size_t first, count;
        const float* chips;
        const float* noise_vars; // one for each, or null for that of `common`
        observation common;

        /// Nothing if it is unusable.
        std::optional<observation> at(size_t row) const
        {
            observation one = common;
            one.chips = chips + row * common.rows;
            if (noise_vars)
                one.noise_var = noise_vars[row];
            return is_usable(one.chips, common.rows) ? std::optional(one) : std::nullopt;
        }
    };

    class handler
    {
    public:
        virtual void take(const run& observations) = 0;

        /// Offered faded symbols as they came, before any is scaled: they have one antenna, and a
        /// bit and a complex gain for each user. It may decide some, and flag those as `settled`.
        virtual void settle(const received& input, double noise_var, const observation& first,
                            uint8_t* settled) = 0;

    protected:
        ~handler() = default;
    };

    symbol_sorter(const code& code, modulation points);

    /// What the code and the modulation give without gains.
    const observation& simplest() const { return d_simplest; }

    /// `input` must fit `most_places`.
    void sort(const received& input, double noise_var, handler& to);

private:
    bool order_priors(const float* priors);

    const modulation d_points;
    const size_t d_chips, d_users;
    const bool d_plain; // real chips without gains need no scaling
    channel_view d_view;
    const observation d_simplest;
    std::vector<float> d_scaled, d_noise_vars, d_priors;
    uint8_t d_settled[most_places];
};

/// The symbols from `first` on, of an input that has `bits` for each.
UD_CDMA_API received part_of(const received& whole, const code& code, size_t bits, size_t first,
                             size_t count);

} // namespace gr::ud_cdma
