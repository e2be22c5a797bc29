// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/modulation.h>

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace gr::ud_cdma {

class family;

/// A spreading code: a row for each chip, a column for each user, any real or complex entries.
/// Here and throughout, a bad argument throws std::invalid_argument.
class UD_CDMA_API code
{
public:
    /// The 4x5 code. Generated flowgraphs declare their variables before they set them.
    code();
    explicit code(const std::vector<std::vector<int>>& matrix);

    static code from_entries(const std::vector<std::vector<std::complex<double>>>& matrix);

    /// 2, 4, 8 or 16 codewords for each user, as [chip][codeword][user]. Its entries are then only
    /// the chips' mean amplitudes, and its detectors are "mpa", "ml" and "exact".
    static code
    from_codebook(const std::vector<std::vector<std::vector<std::complex<double>>>>& codewords);

    /// The paper's code of `chips` chips, or its first `users` columns; 0 means all.
    static code standard(int chips, int users = 0);

    /// The same for any of `families()`, such as named("plus", 16).
    static code named(const std::string& family, int chips, int users = 0);

    /// The code of these users alone, numbered from 0 in the order given.
    code subset(const std::vector<int>& user_ids) const;

    int chips() const { return d_chips; }
    int users() const { return d_users; }
    bool is_complex() const { return !d_imaginary.empty(); }
    bool is_codebook() const { return d_codewords != nullptr; }
    std::complex<float> entry(int chip, int user) const
    {
        return {real_row(chip)[user], is_complex() ? d_imaginary[chip * d_users + user] : 0};
    }
    /// The entry of a matrix of whole numbers.
    int at(int chip, int user) const { return static_cast<int>(real_row(chip)[user]); }
    /// The real parts. Rows follow each other, padded with zeros to a multiple of 16 users.
    const float* real_row(int chip) const { return &d_real[chip * d_stride]; }

    /// `given`; or for a codebook, which takes none, one that has as many bits as its users do.
    modulation points(modulation given) const;

    /// What a user sends on a chip for these bits, the first the most significant.
    std::complex<float> sent(int chip, int user, unsigned label, modulation points) const;

    /// The matrix is pattern() diag(scales()). The pattern is of -1, 0 and +1 if that can be.
    const code& pattern() const { return d_pattern ? *d_pattern : *this; }
    /// Empty if all are 1.
    const std::vector<std::complex<float>>& scales() const { return d_scales; }

    /// Eb: the mean energy of a column.
    double bit_energy() const { return d_bit_energy; }

    /// The fast paths of the code's family, or null if no family recognises the matrix.
    /// Those of a scaled copy are its pattern's.
    const std::shared_ptr<const family>& structure() const { return d_structure; }

private:
    using entries = std::vector<std::vector<std::complex<double>>>;

    code(const entries& matrix, bool is_pattern);
    void find_pattern(entries matrix);

    int d_chips;
    int d_users;
    int d_stride;
    double d_bit_energy;
    std::vector<float> d_real, d_imaginary;
    std::vector<std::complex<float>> d_scales;
    std::shared_ptr<const std::vector<entries>> d_codewords;
    std::shared_ptr<const code> d_pattern;
    std::shared_ptr<const family> d_structure;
};

inline bool has_complex_chips(const code& code, modulation points)
{
    return code.is_complex() || points.axes == 2;
}

/// Variance per real dimension: Eb / (2 Eb/N0). Eb is the mean energy of a column, over a user's
/// bits and over the `rate` of its error-correcting code.
UD_CDMA_API double noise_variance(const code& code, double ebn0_db, modulation points = {},
                                  double rate = 1);

} // namespace gr::ud_cdma
