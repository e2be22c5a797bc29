#include "search/exhaustive.h"
#include "search/soft_minimum.h"

#include <numeric>

namespace gr::ud_cdma {

void exhaustive_search::llrs(const observation& symbol, const uint8_t*, float* llrs)
{
    const int bits = symbol.bits(), rows = symbol.rows();
    std::vector<double> left(symbol.chips, symbol.chips + rows), columns(bits * rows);
    const auto add = [&](int bit, double weight) {
        for (int row = 0; row < rows; ++row)
            left[row] += weight * columns[bit * rows + row];
    };
    for (int bit = 0; bit < bits; ++bit) {
        symbol.column(bit, &columns[bit * rows]);
        add(bit, 1);
    }

    const double temperature = 2 * symbol.noise_var;
    std::vector<double> costs(2 * bits, INFINITY);
    for (uint32_t count = 1, word = 0;; ++count) { // one bit changes at a time
        const double distance = std::inner_product(left.begin(), left.end(), left.begin(), 0.0);
        for (int bit = 0; bit < bits; ++bit)
            merge_cost(costs[2 * bit + (word >> bit & 1)], distance, temperature);
        const int changed = __builtin_ctz(count);
        if (changed == bits)
            break;
        word ^= 1u << changed;
        add(changed, word >> changed & 1 ? -2 : 2);
    }
    for (int bit = 0; bit < bits; ++bit)
        llrs[bit] =
            symbol.gains[bit] == 0.0f ? 0 : (costs[2 * bit] - costs[2 * bit + 1]) / temperature;
}

} // namespace gr::ud_cdma
