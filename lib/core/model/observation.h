#pragma once

#include <gnuradio/ud_cdma/search_plan.h>

#include <complex>

namespace gr::ud_cdma {

/// One symbol of y = A x + n, as every search gets it: finite, and scaled so that the mean power
/// of the gains is 1. It owns nothing.
struct observation {
    const ud_cdma::code* code;
    channel_kind channel;
    const float* chips;               // L numbers, or L pairs with complex gains
    const std::complex<float>* gains; // K
    float noise_var;                  // per real dimension; 0 if not known

    int bits() const { return code->users(); }
    int parts() const { return channel == channel_kind::complex_gains ? 2 : 1; }
    /// The real numbers of y.
    int rows() const { return code->chips() * parts(); }

    /// Writes this bit's column of A, laid out as the chips are.
    void column(int bit, double* out) const;

    /// The squared distance from the chips to a word.
    double distance(const uint8_t* word) const;
};

} // namespace gr::ud_cdma
