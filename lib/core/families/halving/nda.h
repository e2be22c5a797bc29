#pragma once

#include "families/halving/leaf.h"

namespace gr::ud_cdma {

/// The noiseless decoding algorithm, which doubles as the test for a codeword.
class nda
{
public:
    explicit nda(std::shared_ptr<const halving> code);

    /// Solves C m = point, a lattice point, and says whether m is the marks of a codeword.
    bool invert(const int32_t* point) { return (this->*d_invert)(point); }

    /// The last solution, for each slot. Above 0 counts as 1.
    const int32_t* marks() const { return d_marks.data(); }

private:
    template <int Chips, bool StandardSeed>
    bool invert_sized(const int32_t* point);

    std::shared_ptr<const halving> d_code;
    std::vector<leaf> d_leaves; // for another seed, which does not halve below 8 chips
    std::vector<int32_t> d_forbidden;
    std::vector<int32_t> d_marks;
    bool (nda::*d_invert)(const int32_t*);
};

} // namespace gr::ud_cdma
