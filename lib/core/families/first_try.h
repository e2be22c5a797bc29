#pragma once

#include "families/nda.h"
#include "search/search.h"

namespace gr::ud_cdma {

/// Tries each symbol's nearest lattice points, with a symbol in each lane. One that is a codeword
/// is the ML word. The symbols that fail are gathered for the next point.
class first_try : public batch_search
{
public:
    /// The nearest point, and the two that move the least sure chip and the next one.
    static constexpr int most_points = 3;

    first_try(std::shared_ptr<const layout> code, int points);

    size_t run(const float* chips, size_t symbols, uint8_t* bits, uint32_t* rejects) override;

private:
    const std::shared_ptr<const layout> d_code;
    const int d_points;
    nda d_inverse;
};

} // namespace gr::ud_cdma
