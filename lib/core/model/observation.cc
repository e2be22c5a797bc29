#include "model/observation.h"

#include <numeric>

namespace gr::ud_cdma {

void observation::column(int bit, double* out) const
{
    for (int chip = 0; chip < code->chips(); ++chip) {
        *out++ = gains[bit].real() * code->at(chip, bit);
        if (parts() == 2)
            *out++ = gains[bit].imag() * code->at(chip, bit);
    }
}

double observation::distance(const uint8_t* word) const
{
    std::vector<double> left(chips, chips + rows()), sent(rows());
    for (int bit = 0; bit < bits(); ++bit) {
        column(bit, sent.data());
        for (size_t row = 0; row < left.size(); ++row)
            left[row] -= (2 * word[bit] - 1) * sent[row];
    }
    return std::inner_product(left.begin(), left.end(), left.begin(), 0.0);
}

} // namespace gr::ud_cdma
