// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ud_cdma/interruption.h>

#include <utility>

namespace gr::ud_cdma {

static thread_local const std::function<void()>* current_check = nullptr;

interruptible::interruptible(std::function<void()> check)
    : d_check(std::move(check)), d_outer(std::exchange(current_check, &d_check))
{
}

interruptible::~interruptible() { current_check = d_outer; }

void check_interruption()
{
    if (current_check)
        (*current_check)();
}

} // namespace gr::ud_cdma
