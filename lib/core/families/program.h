// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <map>
#include <vector>

namespace gr::ud_cdma {

/// Whole multiples of a program's rows, plus a constant.
struct sum {
    std::map<int, int> weights;
    int constant = 0;

    sum& operator+=(const sum& other);
    sum& operator-=(const sum& other);
    friend sum operator+(sum left, const sum& right) { return left += right; }
    friend sum operator-(sum left, const sum& right) { return left -= right; }
};

sum operator*(int factor, const sum& value);

using sums = std::vector<sum>;

/// A noiseless decoding algorithm (NDA), written out as steps without a branch. Each family says
/// how to solve C indicators = point, and one SIMD kernel then runs any of them on many points at
/// once.
///
/// Rows hold 16-bit integers: first the point's chips, then the positions' indicators, then working
/// values. A point is a codeword if no step's result has a forbidden bit.
class program
{
public:
    /// row = (constant + the next `added` terms - the next `subtracted` ones) >> shift & mask.
    struct step {
        int row, added, subtracted, shift;
        int16_t constant[2], mask[2],
            forbidden[2]; // twice, as 32 bits fill a vector by a mere load
    };

    program() = default;
    program(int chips, const std::vector<uint8_t>& occupied);

    sums point() const;

    /// Works out value >> shift & mask once, for later steps to use.
    sum keep(const sum& value, int shift = 0, int mask = -1);

    /// The same, as the indicator of a position: 0 or 1 in a codeword, and 0 if the position is
    /// empty.
    sum indicator(int position, const sum& value, int shift = 0, int mask = -1);

    /// value >> shift, which in a codeword leaves no remainder.
    sum divide(const sum& value, int shift);

    /// Calls `part`, and afterwards uses its working rows again, so that they stay in the cache.
    template <typename Part>
    void scoped(Part part)
    {
        const int first_free = d_free;
        part();
        d_free = first_free;
    }

    bool occupied(int position) const { return d_occupied[position]; }
    int positions() const { return d_occupied.size(); }
    int rows() const { return d_rows; }
    const std::vector<step>& steps() const { return d_steps; }
    const std::vector<int>& terms() const { return d_terms; } ///< the rows that the steps read

private:
    sum write(int row, const sum& value, int shift, int mask, int forbidden);

    int d_chips = 0, d_free = 0, d_rows = 0;
    std::vector<uint8_t> d_occupied;
    std::vector<step> d_steps;
    std::vector<int> d_terms;
};

/// H values, for Sylvester's H of their size; if `inverse`, H^-1 values, which must be whole.
sums walsh_transform(program& nda, const sums& values, bool inverse);

} // namespace gr::ud_cdma
