#pragma once

#include "families/halving/halving.h"
#include "search/search.h"

#include <cstddef>

namespace gr::ud_cdma {

/// Rounds each symbol to the nearest lattice point and inverts the code, many symbols at a time.
class first_try : public batch_search
{
public:
    explicit first_try(std::shared_ptr<const halving> code);

    /// A point that is a codeword is the ML word. It also rejects a few that are too close to call.
    size_t run(const float* chips, size_t symbols, uint8_t* bits, uint32_t* rejects) override;

    /// The same, one symbol at a time.
    size_t run_reference(const float* chips, size_t symbols, uint8_t* bits,
                         uint32_t* rejects) const;

    static constexpr size_t batch = 32; // symbols; a whole number of vectors on every target

    struct plan {
        std::shared_ptr<const halving> code;
        int fraction_bits;
        std::vector<int16_t> centre;    // in fixed point
        std::vector<int16_t> forbidden; // for each slot, the bits that its mark may not have
        std::vector<int16_t> inverted;  // for each 8 users, those whose bit is not their mark
        std::vector<int16_t> scratch;
    };

private:
    plan d_plan;
    std::vector<float> d_tail_chips;
    std::vector<uint8_t> d_tail_bits;
};

} // namespace gr::ud_cdma
