// SPDX-License-Identifier: GPL-3.0-or-later
// The public detectors: each shares its symbols among a detection for each thread.

#include "codebook/message_passing.h"
#include "model/checks.h"
#include "search/detection.h"
#include "search/mmse_pic.h"
#include "search/policy.h"

#include <gnuradio/ud_cdma/interruption.h>

#include <atomic>
#include <chrono>
#include <deque>
#include <future>
#include <mutex>
#include <variant>

namespace gr::ud_cdma {
namespace {

using clock = std::chrono::steady_clock;
constexpr auto worth_a_thread = std::chrono::microseconds(200); // starting one takes 30
constexpr size_t shares_for_each_thread = 16; // so that the threads finish at about one time

} // namespace

template <typename Output>
class detector_pool
{
public:
    detector_pool(const code& code, const search_request& request, modulation points, int threads)
        : d_code(code), d_bits(code.users() * code.points(points).bits())
    {
        for (checked(ranges::threads, threads); threads > 0; --threads) {
            if (code.is_codebook() || request.detector == "mpa")
                d_members.emplace_back(std::in_place_index<1>, code, request.detector,
                                       request.max_tries, code.points(points));
            else if (request.detector != "mmse-pic")
                d_members.emplace_back(std::in_place_index<0>, code, request, points);
            else if constexpr (is_soft)
                d_members.emplace_back(std::in_place_index<2>, code, points);
        }
    }

    symbol_counts detect(const received& input, double noise_var, Output* out, uint8_t* unresolved)
    {
        const std::lock_guard lock(d_turn);
        checked(ranges::noise_var, noise_var);
        if (d_members.size() == 1)
            return detect_by(0, input, noise_var, out, unresolved);

        const size_t share = input.symbols / (shares_for_each_thread * d_members.size()) + 1;
        std::atomic<size_t> next = 0;
        const auto take_share = [&](size_t member, symbol_counts& found) {
            const size_t first = next.fetch_add(share);
            if (first < input.symbols)
                found += detect_by(member, part_of(input, d_code, d_bits, first, share), noise_var,
                                   out + first * d_bits, unresolved ? unresolved + first : nullptr);
            return first + share < input.symbols;
        };
        std::atomic<bool> abandoned = false;
        const auto help = [&](size_t member) {
            const interruptible guard([&] {
                if (abandoned)
                    throw std::runtime_error("abandoned");
            });
            symbol_counts found;
            while (take_share(member, found)) {
            }
            return found;
        };

        std::vector<std::future<symbol_counts>> helpers;
        symbol_counts total;
        const auto start = clock::now();
        try {
            do { // Whether the work is long shows only as it goes, or from the last call.
                const bool is_long = d_was_long || (clock::now() - start) * 4 > worth_a_thread;
                while (is_long && helpers.size() + 1 < d_members.size())
                    helpers.push_back(std::async(std::launch::async, help, helpers.size() + 1));
            } while (take_share(0, total));
            for (std::future<symbol_counts>& helper : helpers) {
                while (helper.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready)
                    check_interruption();
                total += helper.get();
            }
        } catch (...) {
            abandoned = true;
            throw;
        }
        d_was_long = clock::now() - start > worth_a_thread;
        return total;
    }

private:
    static constexpr bool is_soft = std::is_same_v<Output, float>;
    template <typename... Others>
    using one_of = std::variant<detection<Output>, codeword_detection<Output>, Others...>;

    template <typename... Arguments>
    symbol_counts detect_by(size_t member, const Arguments&... arguments)
    {
        return std::visit([&](auto& own) { return own.detect(arguments...); }, d_members[member]);
    }

    const code d_code;
    const size_t d_bits;
    std::mutex d_turn;
    std::deque<std::conditional_t<is_soft, one_of<mmse_pic>, one_of<>>> d_members;
    bool d_was_long = true;
};

struct detector::impl : detector_pool<uint8_t> {
    using detector_pool::detector_pool;
};

detector::detector(const code& code, const std::string& name, int max_tries, modulation points,
                   int threads)
    : d_impl(new impl(code, {look_up(name, false).name, max_tries}, points, threads))
{
}

detector::~detector() = default;

symbol_counts detector::detect(const received& input, uint8_t* bits, double noise_var,
                               uint8_t* unresolved)
{
    return d_impl->detect(input, noise_var, bits, unresolved);
}

struct soft_detector::impl : detector_pool<float> {
    using detector_pool::detector_pool;
};

soft_detector::soft_detector(const code& code, const std::string& method, modulation points,
                             int threads)
    : d_impl(new impl(code, {look_up(method, true).name}, points, threads))
{
}

soft_detector::~soft_detector() = default;

symbol_counts soft_detector::detect(const received& input, float* llrs, double noise_var)
{
    return d_impl->detect(input, noise_var, llrs, nullptr);
}

} // namespace gr::ud_cdma
