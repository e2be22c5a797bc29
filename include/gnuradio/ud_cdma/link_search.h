// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/api.h>

#include <complex>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

// What the link's receiver does to every sample, whether or not a burst is there. Its logic is in
// python/ud_cdma/link.

namespace gr::ud_cdma {

/// Copies `count` values, with zero for those that are NaN or whose size is not within the limits.
UD_CDMA_API void copy_within(const float* values, size_t count, float least, float most,
                             float* out);

/// out = (values - offset) * scale, for the power of 2 that brings the largest real or imaginary
/// part of `values` to between 0.5 and 1. Gives that scale. The values must be finite.
UD_CDMA_API float normalise(const std::complex<float>* values, size_t count,
                            std::complex<float> offset, std::complex<float>* out);

/// The median of the means of a few equal parts, which wild samples do not shift.
UD_CDMA_API std::complex<float> dc_offset(const std::complex<float>* samples, size_t count);

/// The energy of each of `runs` runs of `length` samples, which is a multiple of 4.
UD_CDMA_API void run_energies(const std::complex<float>* samples, size_t runs, size_t length,
                              float* energies);

/// The FFTs of windowed frames that lie `hop` samples apart.
class UD_CDMA_API short_time_fft
{
public:
    static constexpr size_t max_odd_factor = 31;

    /// The window's `length` must be a multiple of 8 whose odd part is at most `max_odd_factor`.
    short_time_fft(const float* window, size_t length, size_t hop);

    size_t length() const { return d_window.size(); }
    size_t frames(size_t count) const
    {
        return count < length() ? 0 : (count - length()) / d_hop + 1;
    }

    /// Writes [frame][bin].
    void powers(const std::complex<float>* samples, size_t count, float* out) const;

    /// How many frames have a bin with over `ratio` times the median power of their `band` middle
    /// bins. It is several times as quick as the same from `powers`.
    size_t count_peaked(const std::complex<float>* samples, size_t count, size_t band,
                        float ratio) const;

    /// Takes these [frame][bin] shares of the cells from the samples. The squares of the windows
    /// must have a flat sum, and each must have unit energy.
    void subtract(const float* shares, std::complex<float>* samples, size_t count) const;

private:
    std::vector<float> d_window;
    size_t d_hop;
};

/// Of each row, the value with `length` / 2 others before it in order. None may be negative.
UD_CDMA_API void row_medians(const float* values, size_t rows, size_t length, float* medians);

/// A patch is adjoining cells of `powers`, [frame][bin], whose mean over three bins is over
/// `floor`. If a patch has a cell over its frame's limit, its shares are 1 - floor / that mean.
/// All other shares are 0.
UD_CDMA_API void patch_shares(const float* powers, size_t frames, size_t bins, const float* limits,
                              float floor, float* shares);

/// Multiplies chips by each of some periodic references, and finds the tones in the products.
class UD_CDMA_API tone_search
{
public:
    static constexpr size_t window = 1024, hop = window / 2;
    /// Frequencies are counted in these parts of a cycle a chip.
    static constexpr size_t steps = 4 * window;

    struct tone {
        size_t window;    ///< which starts at chip `hop` times this
        size_t reference; ///< whose value 0 meets chip 0
        size_t frequency; ///< in `steps`, and even
        float power;      ///< of the window's Fourier sum
    };

    /// `references` is [count][period], with magnitudes of 1.
    tone_search(const std::complex<float>* references, size_t count, size_t period);

    /// For each window and each of the first `references`, the strongest tone, if its power is over
    /// `threshold` times the window's energy. A few that barely are may be missed.
    std::vector<tone> find(const std::complex<float>* chips, size_t count, size_t references,
                           float threshold) const;

    /// The powers at these frequencies, in the window of `chips` that starts at chip `first`.
    void powers_at(const std::complex<float>* chips, size_t first, size_t reference,
                   const size_t* frequencies, size_t count, float* powers) const;

    size_t references() const { return d_count; }

private:
    size_t d_count, d_period;
    std::vector<std::complex<float>> d_references; // each a window longer than its period
    std::shared_ptr<const int16_t> d_rounded;      // the same, with a lane for each
};

struct step_match {
    size_t chip;
    float match; ///< the squared correlation coefficient
    std::complex<float> sum;
};

/// Correlates the steps chips[n + 1] * conj(chips[n]) with `signs`, which are +1 or -1, and gives
/// the places where they match better than `threshold`. The chips' peak must be near 1.
UD_CDMA_API std::vector<step_match> match_steps(const std::complex<float>* chips, size_t count,
                                                const float* signs, size_t sign_count,
                                                float threshold);

} // namespace gr::ud_cdma
