// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/api.h>

#include <functional>

namespace gr::ud_cdma {

/// While this lives, long work on its thread calls `check` many times a second. To abandon the
/// work, `check` throws.
class UD_CDMA_API interruptible
{
public:
    explicit interruptible(std::function<void()> check);
    interruptible(const interruptible&) = delete;
    ~interruptible();

private:
    const std::function<void()> d_check;
    const std::function<void()>* const d_outer;
};

/// For long loops to call. It takes up to 50 ns.
UD_CDMA_API void check_interruption();

} // namespace gr::ud_cdma
