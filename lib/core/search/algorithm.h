#pragma once

#include "model/inputs.h"

#include <algorithm>

namespace gr::ud_cdma {

/// What a C++ detector implements. Each has a line in the table in detector.cc.
class algorithm
{
public:
    virtual ~algorithm() = default;

    /// At most symbol_sorter::longest_run symbols of real chips with a gain of 1.
    struct run {
        const float* chips;
        size_t symbols;
        uint8_t* bits;
        uint8_t* unresolved; // all 0 to begin with, or null
    };

    virtual doubts unit_gain(const run& input) = 0;

    /// One symbol with unequal gains, if it takes them. Says whether the decision is resolved.
    virtual bool faded(const faded_symbol&, float /*noise_var*/, uint8_t* /*bits*/)
    {
        return false;
    }

protected:
    /// Runs `decide(chips, bits)` on one symbol unless it is unusable, and counts the doubts.
    template <typename Decide>
    static doubts guarded(const code& code, const run& input, size_t symbol, Decide decide)
    {
        const float* chips = input.chips + symbol * code.chips();
        uint8_t* bits = input.bits + symbol * code.users();
        if (!is_usable(chips, code.chips())) {
            std::fill_n(bits, code.users(), 0);
            return {0, 1};
        }
        const bool unresolved = !decide(chips, bits);
        if (input.unresolved)
            input.unresolved[symbol] = unresolved;
        return {unresolved, 0};
    }
};

} // namespace gr::ud_cdma
