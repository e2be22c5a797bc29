#pragma once

#include "model/inputs.h"

namespace gr::ud_cdma {

constexpr int exhaustive_users = 20;

/// LLRs by the sum over every word, for any matrix of up to `exhaustive_users` users.
void exhaustive_llrs(const code& code, const faded_symbol& symbol, double noise_var, float* llrs);

} // namespace gr::ud_cdma
