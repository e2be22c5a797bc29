// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/ranges.h"

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sstream>
#include <stdexcept>
#include <string>

namespace gr::ud_cdma {

template <typename Value>
[[noreturn]] void refuse(const std::string& name, const Value& value, const std::string& reason)
{
    std::ostringstream message;
    message.precision(10);
    message << name << '=' << value << ": " << reason;
    throw std::invalid_argument(message.str());
}

template <typename Number>
Number in_range(const std::string& name, Number value, Number low, Number high)
{
    if (!(value >= low && value <= high)) {
        std::ostringstream reason;
        reason.precision(10);
        reason << "must be from " << low << " to " << high;
        refuse(name, value, reason.str());
    }
    return value;
}

template <typename Number>
Number checked(const range& allowed, Number value)
{
    if (std::isinf(allowed.high) && !(value >= allowed.low && std::isfinite(value)))
        refuse(allowed.name, value, "must be a finite number of 0 or more");
    in_range<double>(allowed.name, value, allowed.low, allowed.high);
    return value;
}

inline double amplitude_of_db(const range& allowed, double decibels)
{
    return std::pow(10, checked(allowed, decibels) / 20);
}

inline void check_bits(const std::string& name, const uint8_t* bits, size_t count)
{
    uint8_t seen = 0;
    for (size_t i = 0; i < count; ++i)
        seen |= bits[i];
    if (seen <= 1)
        return;
    while (*bits <= 1)
        ++bits;
    throw std::invalid_argument(name + " holds " + std::to_string(*bits) +
                                ": each item must be one bit, 0 or 1. Unpack packed bytes, and "
                                "map -1 and +1 to 0 and 1");
}

} // namespace gr::ud_cdma
