// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/link_kernels.h>

#include <vector>

namespace gr::ud_cdma {

/// The channel estimator for one radio's burst: its clock, carrier, gain, echoes and noise.
///
/// All of it is fitted to `expected`, the chips that were sent as far as they are known. Data
/// counts by its mean, which is zero at first. Arrays of chips are as long as those last read.
class UD_CDMA_API radio_path
{
public:
    using complex = std::complex<float>;

    /// So many chips share an estimate of gain and noise, and have so many pilots among them.
    static constexpr size_t slot = 64, slot_pilots = 8;
    /// As between two crystals that are 100 ppm off in opposite directions.
    static constexpr double max_clock_offset = 200e-6;

    /// `unit` is roughly the gain, and all else counts in it. `pilots` has their places. With
    /// `inverted`, the spectrum is taken to be mirrored.
    radio_path(const filter_bank& bank, const chip_grid& grid, float unit, bool inverted,
               std::vector<uint32_t> pilots);

    /// Filters the burst's first `chips` chips, which must be whole slots that have their pilots.
    void read(const complex* samples, size_t sample_count, size_t chips);

    /// `unknown` is the variance about their means of the data, from chip `data_start` on.
    void fit_gains(const complex* expected, float unknown, size_t data_start);

    /// Also fits the echoes. Both serve the next `read`, and `subtract`.
    void fit_clock();

    /// The chips at a gain of 1 and less their echoes, and then each slot's noise variance for each
    /// real dimension.
    void equalised(complex* chips, float* noise_vars) const;

    /// Takes from `samples` what the chips last expected become.
    void subtract(complex* samples, size_t sample_count) const;

    size_t chips() const { return d_heard.size(); }
    const chip_grid& grid() const { return d_grid; }
    float unit() const { return d_unit; }
    const std::vector<complex>& gains() const { return d_gains; } ///< for each slot
    double level() const;                                         ///< the gains' RMS
    double noise() const;                                         ///< its mean power in a chip
    double carrier() const;                                       ///< in cycles a chip
    size_t averaged() const { return d_reach * slot; }            ///< chips behind each gain
    bool present() const;                                         ///< whether any radio is there

private:
    struct echo {
        int lag;
        complex gain;
    };

    void smooth(std::vector<std::complex<double>> sums, const std::vector<double>& weights);
    void fit_noise();
    void add_echoes(float sign, complex* chips) const;

    const std::vector<float> d_taps;
    const size_t d_phases;
    chip_grid d_grid;
    const float d_unit;
    const bool d_inverted;
    const std::vector<uint32_t> d_pilots;

    std::vector<complex> d_heard, d_direct; // for each chip: as read, and as expected less echoes
    std::vector<complex> d_gains;
    std::vector<double> d_noise; // for each slot
    std::vector<echo> d_echoes;
    double d_least_noise = 0;
    double d_turn = 0;     // of the gains, in radians a slot
    double d_evidence = 0; // the energy that the gains explain, over the noise's
    size_t d_reach = 1;
};

} // namespace gr::ud_cdma
