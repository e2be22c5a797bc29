#include "search/exhaustive.h"
#include "search/soft_minimum.h"

namespace gr::ud_cdma {

void exhaustive_llrs(const code& code, const faded_symbol& symbol, double noise_var, float* llrs)
{
    const int users = code.users();
    std::vector<std::complex<double>> residual(symbol.chips.begin(), symbol.chips.end());
    const auto add = [&](int user, double weight) {
        const std::complex<double> step = weight * std::complex<double>(symbol.gains[user]);
        for (int chip = 0; chip < code.chips(); ++chip)
            residual[chip] += step * double(code.at(chip, user));
    };
    for (int user = 0; user < users; ++user)
        add(user, 1);

    std::vector<double> costs(2 * users, INFINITY);
    for (uint32_t count = 1, word = 0;; ++count) { // in Gray code, one user changes at a time
        double distance = 0;
        for (std::complex<double> chip : residual)
            distance += chip.real() * chip.real() + chip.imag() * chip.imag();
        for (int user = 0; user < users; ++user)
            merge_cost(costs[2 * user + (word >> user & 1)], distance, 2 * noise_var);
        const int changed = __builtin_ctz(count);
        if (changed == users)
            break;
        word ^= 1u << changed;
        add(changed, word >> changed & 1 ? -2 : 2);
    }
    for (int user = 0; user < users; ++user)
        llrs[user] = symbol.gains[user] == 0.0f
                         ? 0
                         : (costs[2 * user] - costs[2 * user + 1]) / (2 * noise_var);
}

} // namespace gr::ud_cdma
