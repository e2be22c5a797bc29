#pragma once

#include <gnuradio/ud_cdma/api.h>

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace gr::ud_cdma {

class family;

/// A spreading code: a row for each chip, a column for each user, entries -1, 0 or +1.
/// Here and throughout, a bad argument throws std::invalid_argument.
class UD_CDMA_API code
{
public:
    /// The 4x5 code. Generated flowgraphs declare their variables before they set them.
    code();
    explicit code(const std::vector<std::vector<int>>& matrix);

    /// The paper's code of `chips` chips, or its first `users` columns; 0 means all.
    static code standard(int chips, int users = 0);

    /// The same for any of `families()`, such as named("plus", 16).
    static code named(const std::string& family, int chips, int users = 0);

    /// The code of these users alone, numbered from 0 in the order given.
    code subset(const std::vector<int>& user_ids) const;

    int chips() const { return d_chips; }
    int users() const { return d_users; }
    int at(int chip, int user) const { return d_matrix[chip * d_users + user]; }

    /// Eb: the mean energy of a column.
    double bit_energy() const { return d_bit_energy; }

    /// The fast paths of the code's family, or null if no family recognises the matrix.
    const std::shared_ptr<const family>& structure() const { return d_structure; }

private:
    int d_chips;
    int d_users;
    double d_bit_energy;
    std::vector<int8_t> d_matrix;
    std::shared_ptr<const family> d_structure;
};

/// Variance per real dimension: Eb / (2 Eb/N0).
UD_CDMA_API double noise_variance(const code& code, double ebn0_db);

} // namespace gr::ud_cdma
