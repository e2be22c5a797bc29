// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/error_counter.h>
#include <pmt/pmt.h>

#include <algorithm>

namespace gr::ud_cdma {

using interval_type = std::pair<double, double>;

inline double rate_of(const error_counter& counter)
{
    return double(counter.errors()) / std::max<uint64_t>(counter.bits(), 1);
}

inline interval_type interval_of(const error_counter& counter)
{
    return ber_interval(counter.bits(), counter.trials(), counter.errors(), counter.squares());
}

inline std::string text_of(const error_counter& counter)
{
    return ber_text(counter.bits(), counter.errors(), interval_of(counter));
}

/// What the BER Sink has counted of one detector.
struct counted_stream {
    std::string label;
    error_counter counter;
    error_counter frames; // its "bits" are the users' words
    uint64_t unresolved = 0;
    bool warned = false;
    std::vector<uint64_t> errors_before_frame = {};

    uint64_t bits_of_a_user() const { return counter.bits() / counter.users(); }

    /// Counts a word for each user, wrong if it has had an error since the last.
    void end_frame()
    {
        const std::vector<uint64_t> now = counter.user_errors();
        std::vector<uint8_t> right(now.size()), wrong(now.size());
        errors_before_frame.resize(now.size());
        std::transform(now.begin(), now.end(), errors_before_frame.begin(), wrong.begin(),
                       std::not_equal_to<>());
        frames.add(right.data(), wrong.data(), 1);
        errors_before_frame = now;
    }

    std::vector<double> user_ber() const
    {
        std::vector<double> result;
        for (double errors : counter.user_errors())
            result.push_back(errors / std::max<uint64_t>(bits_of_a_user(), 1));
        return result;
    }

    std::vector<interval_type> user_interval() const
    {
        const auto errors = counter.user_errors(), squares = counter.user_squares();
        std::vector<interval_type> result;
        for (size_t user = 0; user < errors.size(); ++user)
            result.push_back(
                ber_interval(bits_of_a_user(), counter.trials(), errors[user], squares[user]));
        return result;
    }

    std::string summary() const
    {
        return text_of(counter) + (frames.bits() ? ", FER " + text_of(frames) : "") +
               (unresolved ? ", " + std::to_string(unresolved) + " symbols unresolved" : "");
    }

    pmt::pmt_t message(int index) const
    {
        const std::pair<const char*, pmt::pmt_t> fields[] = {
            {"detector", pmt::from_long(index)},
            {"label", pmt::intern(label)},
            {"bits", pmt::from_uint64(counter.bits())},
            {"errors", pmt::from_uint64(counter.errors())},
            {"unresolved", pmt::from_uint64(unresolved)},
            {"ber", pmt::from_double(rate_of(counter))},
            {"ber_low", pmt::from_double(interval_of(counter).first)},
            {"ber_high", pmt::from_double(interval_of(counter).second)},
            {"frames", pmt::from_uint64(frames.bits())},
            {"frame_errors", pmt::from_uint64(frames.errors())},
            {"fer", pmt::from_double(rate_of(frames))},
            {"fer_low", pmt::from_double(interval_of(frames).first)},
            {"fer_high", pmt::from_double(interval_of(frames).second)},
            {"user_ber", pmt::init_f64vector(counter.users(), user_ber())},
        };
        pmt::pmt_t result = pmt::make_dict();
        for (const auto& [key, value] : fields)
            result = pmt::dict_add(result, pmt::intern(key), value);
        return result;
    }
};

} // namespace gr::ud_cdma
