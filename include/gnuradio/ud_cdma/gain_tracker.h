// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/link_kernels.h>

#include <vector>

namespace gr::ud_cdma {

struct smoothing {
    size_t reach;    ///< in estimates, each way
    double evidence; ///< the energy that the gains explain, each predicted from the others
};

/// Averages noisy estimates of a gain, `sums` / `weights`, into `gains`. A weight may be 0.
///
/// It takes the reach, from `least_reach` up, that best predicts each estimate from the others.
/// That is long on a steady path, and short in fading or phase noise.
UD_CDMA_API smoothing smooth_gains(const std::complex<double>* sums, const double* weights,
                                   size_t count, size_t least_reach, std::complex<float>* gains);

/// Follows the gain and the noise of one radio at one antenna through a burst.
///
/// Both are fitted to `expected`, the chips that were sent as far as they are known. Data counts by
/// its mean, which is zero at first. Arrays of chips hold whole slots.
class UD_CDMA_API gain_tracker
{
public:
    using complex = std::complex<float>;

    /// So many chips share an estimate of gain and noise.
    static constexpr size_t slot = 64;

    /// `pilots` has the places of known chips, rising. The noise is measured there.
    explicit gain_tracker(std::vector<uint32_t> pilots);

    /// `unknown` is the variance about their means of the data, from chip `data_start` on.
    void fit(const complex* heard, const complex* expected, size_t slots, float unknown,
             size_t data_start);

    /// Mueller and Müller's measure of timing, after `fit`. In each slot, the chips `heard` come
    /// later than those `modelled` by `errors` / `weights` of a chip, with a variance of 1 /
    /// `weights`.
    void timing(const complex* heard, const complex* modelled, float unknown, size_t data_start,
                double* errors, double* weights) const;

    double power() const { return d_power; }                      ///< the mean, of the gains
    double mean_noise() const { return d_mean_noise; }            ///< over the slots
    const std::vector<complex>& gains() const { return d_gains; } ///< for each slot
    const std::vector<double>& noise() const { return d_noise; }  ///< its power, for each slot
    double turn() const { return d_turn; }                        ///< of the gains: radians a slot
    size_t averaged() const { return d_smoothing.reach * slot; }  ///< chips behind each gain
    bool present() const;                                         ///< whether any radio is there

private:
    /// Over the pilots of one slot. They give the noise that any gain leaves.
    struct pilot_sums {
        std::complex<double> match;
        double expected = 0, heard = 0; // their energies
        size_t count = 0;
    };

    std::vector<pilot_sums> sum_pilots(const complex* heard, const complex* expected) const;
    void fit_noise(const std::vector<pilot_sums>& pilots);

    const std::vector<uint32_t> d_pilots;
    std::vector<complex> d_gains;
    std::vector<double> d_noise;
    double d_turn = 0, d_power = 0, d_mean_noise = 0;
    smoothing d_smoothing{2, 0};
    size_t d_least_reach = 2, d_noise_reach;
};

/// Multiplies each chip by a gain that runs straight between the middles of the slots.
UD_CDMA_API void scale_by_slots(const std::complex<float>* gains, size_t slots,
                                const std::complex<float>* chips, std::complex<float>* out);

} // namespace gr::ud_cdma
