#pragma once

#include "model/observation.h"

#include <gnuradio/ud_cdma/detector.h>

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

/// Scales symbols, and sorts them by the kind of channel that they have.
class symbol_sorter
{
public:
    static constexpr size_t longest_run = 1024;

    /// Symbols of the unit channel, one after another.
    struct run {
        size_t first, symbols;
        const float* chips;
        const float* noise_vars; // one for each, or null for that of `common`
        observation common;

        /// Nothing if the symbol is unusable.
        std::optional<observation> at(size_t row) const
        {
            observation symbol = common;
            symbol.chips = chips + row * common.code->chips();
            if (noise_vars)
                symbol.noise_var = noise_vars[row];
            return is_usable(symbol.chips, common.code->chips()) ? std::optional(symbol)
                                                                 : std::nullopt;
        }
    };

    class handler
    {
    public:
        virtual doubts unit_gain(const run& symbols) = 0;
        virtual doubts general(size_t index, const observation& symbol) = 0;

    protected:
        ~handler() = default;
    };

    explicit symbol_sorter(const code& code);

    /// A symbol with unusable gains goes to `unit_gain` as NaN.
    doubts sort(const received& input, double noise_var, handler& to);

private:
    /// Scales d_gains. Returns the gain to divide the chips by, and sets d_channel.
    std::complex<double> read_gains(const received& input, size_t symbol);

    const code d_code;
    const size_t d_chips, d_users;
    channel_kind d_channel = channel_kind::unit;
    std::vector<std::complex<float>> d_ones, d_gains;
    std::vector<float> d_scaled, d_run, d_noise_vars;
};

} // namespace gr::ud_cdma
