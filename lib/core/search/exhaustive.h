#pragma once

#include "search/search.h"

namespace gr::ud_cdma {

/// LLRs by the sum over every word.
class exhaustive_search : public soft_search
{
public:
    void llrs(const observation& symbol, const uint8_t* best, float* llrs) override;
};

} // namespace gr::ud_cdma
