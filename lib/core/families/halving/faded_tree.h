#pragma once

#include "families/halving/tree.h"
#include "model/inputs.h"

namespace gr::ud_cdma {

/// The whole halving tree for a symbol with unequal gains, in real numbers where they will do.
class faded_tree
{
public:
    static bool serves(const code& code)
    {
        return code.structure() && code.chips() <= exact_tree_chips;
    }

    explicit faded_tree(const code& code)
        : d_real(code.structure(), full_tree_width), d_complex(code.structure(), full_tree_width)
    {
    }

    /// Calls `use(tree, chips)`, with the tree set to the symbol's gains.
    template <typename Use>
    void with(const faded_symbol& symbol, Use use)
    {
        const bool changed = symbol.gains != d_gains;
        if (changed)
            d_gains = symbol.gains;
        if (!symbol.real) {
            if (changed || d_was_real)
                d_complex.set_gains(d_gains.data());
            use(d_complex, symbol.chips.data());
        } else {
            if (changed || !d_was_real)
                d_real.set_gains(real_parts(d_gains));
            use(d_real, real_parts(symbol.chips));
        }
        d_was_real = symbol.real;
    }

private:
    const float* real_parts(const std::vector<std::complex<float>>& values)
    {
        for (size_t i = 0; i < values.size(); ++i)
            d_parts[i] = values[i].real();
        return d_parts;
    }

    halving_tree<float> d_real;
    halving_tree<std::complex<float>> d_complex;
    std::vector<std::complex<float>> d_gains;
    bool d_was_real = false;
    float d_parts[max_users(exact_tree_chips)];
};

} // namespace gr::ud_cdma
