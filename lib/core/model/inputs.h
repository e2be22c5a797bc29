#pragma once

#include <gnuradio/ud_cdma/detector.h>

#include <cmath>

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

/// One symbol with unequal gains, scaled so that their mean power is 1.
struct faded_symbol {
    std::vector<std::complex<float>> chips, gains;
    double power = 1;  // before the scaling
    bool real = false; // only the real parts matter
};

/// Sorts symbols by the kind of detection that they need.
class symbol_sorter
{
public:
    static constexpr size_t longest_run = 1024;

    class handler
    {
    public:
        /// Real chips with a gain of 1, which may be unusable. `powers` are those of the gains
        /// divided out, or null for 1.
        virtual doubts unit_gain(size_t first, size_t symbols, const float* chips,
                                 const double* powers) = 0;
        virtual doubts faded(size_t index, const faded_symbol& symbol) = 0;

    protected:
        ~handler() = default;
    };

    explicit symbol_sorter(const code& code);

    /// A symbol with unusable gains goes to `unit_gain` as NaN.
    doubts sort(const received& input, handler& to);

private:
    /// Scales d_faded's gains. Returns the gain to divide the chips by, and sets d_common.
    std::complex<double> read_gains(const received& input, size_t symbol);

    const size_t d_chips, d_users;
    bool d_common = true;
    faded_symbol d_faded;
    std::vector<float> d_run;
    std::vector<double> d_powers;
};

} // namespace gr::ud_cdma
