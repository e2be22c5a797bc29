// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_kernels.h"

#include <gnuradio/ud_cdma/search_plan.h>

#include <complex>

namespace gr::ud_cdma {

/// One symbol of the real system y = A x + n, as every search gets it. x is a *sign*, -1 or +1, for
/// each bit, and a *word* is 1 where x is +1. All is finite, and scaled so that the mean power of
/// the gains is 1. It owns nothing.
struct observation {
    const ud_cdma::code* code; // the pattern
    channel_kind channel;
    int bits, rows;                   // of x and y
    const float* chips;               // y; with complex gains, real and imaginary parts take turns
    const std::complex<float>* gains; // one for each user, unless the channel is dense
    const float* dense;               // A, if it is: [row][padded bits]
    float noise_var;                  // per real dimension
    uint64_t channel_id = 0;          // the same as the last symbol's only if A is
    bool paired = false;              // the label of each odd bit is the XOR of two signs
    const float* priors = nullptr;    // an LLR for each label
    bool circular = false;            // A's second half of columns is the first times j: I, then Q
    // For a soft search, of the word that it is given:
    bool best_is_proved = false; // no other is nearer
    size_t paths_searched = 0;   // by the widest beam, if any was widened

    int parts() const { return channel == channel_kind::complex_gains ? 2 : 1; }

    /// A, as [row][padded bits]. It is written to `room` unless it is at hand.
    const float* matrix(aligned_floats& room) const;

    bool label(const uint8_t* word, int bit) const
    {
        return word[bit] ^ (paired && bit % 2 && word[bit - 1]);
    }

    /// |y - A x|^2.
    double residual(const uint8_t* word) const;

    /// What the searches minimise: the residual, and a penalty for each label against its prior.
    double distance(const uint8_t* word) const;

    /// Whether two words differ in a bit that is heard, and yet are equally near. Either they give
    /// the same chips, or the symbol lies exactly between them.
    bool tie(const uint8_t* word, const uint8_t* other) const;

    /// Whether noise of this variance leaves more, as often as a normal variable passes so many
    /// deviations, or oftener.
    bool fits(double residual, double variance, double deviations) const;

    /// That the noise leaves more than this residual.
    double chance_of(double residual) const;

    /// Whether the noise alone could leave this residual.
    bool is_plausible(double residual) const
    {
        return fits(residual, noise_var, tuning::plausible_deviations);
    }
};

} // namespace gr::ud_cdma
