// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::ud_cdma {

constexpr int max_chips = 256;
constexpr int max_users = 1280; // those of the largest ternary code

} // namespace gr::ud_cdma
