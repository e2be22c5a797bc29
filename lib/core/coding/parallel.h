// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/interruption.h>

#include <algorithm>
#include <atomic>
#include <future>
#include <stdexcept>
#include <vector>

namespace gr::ud_cdma {

/// Calls `work` for each job, on up to so many threads. An exception abandons the other jobs.
template <typename Job, typename Work>
void for_each_parallel(const std::vector<Job>& jobs, size_t threads, Work work)
{
    std::atomic<size_t> next = 0;
    std::atomic<bool> abandoned = false;
    const auto take_jobs = [&] {
        for (size_t job; (job = next++) < jobs.size(); check_interruption())
            work(jobs[job]);
    };
    const auto help = [&] {
        const interruptible guard([&] {
            if (abandoned)
                throw std::runtime_error("abandoned");
        });
        take_jobs();
    };
    std::vector<std::future<void>> helpers;
    try {
        while (helpers.size() + 1 < std::min(threads, jobs.size()))
            helpers.push_back(std::async(std::launch::async, help));
        take_jobs();
        for (std::future<void>& helper : helpers) {
            while (helper.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready)
                check_interruption();
            helper.get();
        }
    } catch (...) {
        abandoned = true;
        throw;
    }
}

} // namespace gr::ud_cdma
