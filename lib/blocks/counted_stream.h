// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link_record.h"

#include <gnuradio/ud_cdma/error_counter.h>
#include <pmt/pmt.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <utility>

namespace gr::ud_cdma {

using interval_type = std::pair<double, double>;

constexpr int few_fades = 20; // with fewer, the summary says why its interval is wide

/// What a channel's tag says of its fades.
struct fade_length {
    double symbols = 1;
    bool common_gain = false;
};

/// Errors, and when they came. A `user` of -1 stands for all together.
class timed_counter
{
public:
    /// In a deep fade, the share `deep_fade_rate` of a user's bits is wrong.
    timed_counter(int users, uint64_t symbols_per_trial, int user_bits, double deep_fade_rate)
        : d_counter(users, symbols_per_trial, user_bits), d_batch(symbols_per_trial),
          d_deep_fade_rate(deep_fade_rate), d_absent(users)
    {
    }

    const error_counter* operator->() const { return &d_counter; }

    void add(const uint8_t* sent, const uint8_t* decided, size_t symbols)
    {
        for (size_t done = 0, step; done < symbols; done += step) {
            if (d_counter.symbols() == (d_ends.size() + 1) * d_batch)
                end_batch();
            step = std::min<uint64_t>(symbols - done, d_batch - d_counter.symbols() % d_batch);
            const size_t at = done * d_counter.symbol_bits();
            d_counter.add(sent + at, decided + at, step);
        }
    }

    /// So many of the symbols, which were added without an error, do not count for this user.
    void leave_out(int user, uint64_t symbols)
    {
        d_absent[user] += symbols;
        d_all_absent += symbols;
    }

    std::vector<double> absence() const
    {
        std::vector<double> shares;
        for (uint64_t symbols : d_absent)
            shares.push_back(symbols ? double(symbols) / d_counter.symbols() : 0);
        return shares;
    }

    uint64_t bits(int user = -1) const
    {
        const uint64_t symbols = user < 0 ? d_counter.symbols() * d_counter.users() - d_all_absent
                                          : d_counter.symbols() - d_absent[user];
        return symbols * (d_counter.symbol_bits() / d_counter.users());
    }

    uint64_t errors(int user = -1) const
    {
        return user < 0 ? d_counter.errors() : d_counter.user_errors()[user];
    }

    double rate(int user = -1) const { return bits() ? double(errors(user)) / bits(user) : NAN; }

    interval_type interval(int user = -1) const
    {
        if (!bits())
            return {0, 1};
        error_history history;
        for (const auto& end : d_ends)
            history.batches.push_back(user < 0 ? end.back() : end[user]);
        history.batches.push_back(errors(user));
        std::adjacent_difference(history.batches.begin(), history.batches.end(),
                                 history.batches.begin());
        history.batch_share = double(d_batch) / d_counter.symbols();
        if (fade.symbols > 1) {
            history.fades = d_counter.symbols() / fade.symbols;
            history.deep_fade_errors =
                d_deep_fade_rate * bits(fade.common_gain ? user : 0) / history.fades;
        }
        const uint64_t absent =
            user < 0 ? *std::min_element(d_absent.begin(), d_absent.end()) : d_absent[user];
        const uint64_t empty_trials = double(absent) / d_counter.symbols() * d_counter.trials();
        return stream_interval(bits(user), std::max<uint64_t>(d_counter.trials() - empty_trials, 1),
                               user < 0 ? d_counter.squares() : d_counter.user_squares()[user],
                               history);
    }

    std::string text(int user = -1) const
    {
        if (d_counter.symbols() && !bits(user))
            return "absent";
        return ber_text(bits(user), errors(user), interval(user));
    }

    fade_length fade;

private:
    /// 64 to 128 batches give a variance to within sqrt(2 / 63) = 18%.
    static constexpr size_t most_batches = 128;

    void end_batch()
    {
        d_ends.push_back(d_counter.user_errors());
        d_ends.back().push_back(d_counter.errors());
        if (d_ends.size() < most_batches)
            return;
        for (size_t i = 0; i < most_batches / 2; ++i)
            d_ends[i] = d_ends[2 * i + 1];
        d_ends.resize(most_batches / 2);
        d_batch *= 2;
    }

    error_counter d_counter;
    uint64_t d_batch; // in symbols
    double d_deep_fade_rate;
    std::vector<uint64_t> d_absent; // each user's symbols
    uint64_t d_all_absent = 0;
    std::vector<std::vector<uint64_t>> d_ends; // up to each batch's end: each user's, then all
};

/// What the BER Sink has counted of one detector.
struct counted_stream {
    std::string label;
    timed_counter counter;
    timed_counter frames; // its "bits" are the users' words
    uint64_t frame_bits;  // 0 for no frames
    link_record link;
    uint64_t unresolved = 0;
    bool warned = false;
    std::vector<uint64_t> errors_before_frame = {};
    std::set<int> absent_in_frame = {};
    uint64_t lead_in_bits = 0, lead_in_errors = 0; // ahead of the first 1 that was sent

    /// The bits of `absent` users must be alike in both.
    void add(const uint8_t* sent, const uint8_t* decided, size_t symbols,
             const std::set<int>& absent)
    {
        for (int user : absent)
            counter.leave_out(user, symbols);
        if (absent.empty() && lead_in_bits == counter.bits()) {
            const size_t zeros = std::find(sent, sent + symbols * counter->symbol_bits(), 1) - sent;
            lead_in_bits += zeros;
            lead_in_errors += std::count(decided, decided + zeros, 1);
        }
        if (!frame_bits)
            return counter.add(sent, decided, symbols);
        for (size_t done = 0, step; done < symbols; done += step) {
            step = std::min<uint64_t>(symbols - done, frame_bits - counter->symbols() % frame_bits);
            counter.add(sent + done * counter->users(), decided + done * counter->users(), step);
            absent_in_frame.insert(absent.begin(), absent.end());
            if (counter->symbols() % frame_bits == 0)
                end_frame();
        }
    }

    /// Counts a word for each user, wrong if it has had an error since the last.
    void end_frame()
    {
        const std::vector<uint64_t> now = counter->user_errors();
        std::vector<uint8_t> right(now.size()), wrong(now.size());
        errors_before_frame.resize(now.size());
        std::transform(now.begin(), now.end(), errors_before_frame.begin(), wrong.begin(),
                       std::not_equal_to<>());
        for (int user : std::exchange(absent_in_frame, {}))
            if (!wrong[user])
                frames.leave_out(user, 1);
        frames.add(right.data(), wrong.data(), 1);
        errors_before_frame = now;
    }

    void set_fade(fade_length fade)
    {
        counter.fade = fade;
        frames.fade = {fade.symbols / std::max<uint64_t>(frame_bits, 1), fade.common_gain};
    }

    std::vector<double> user_ber() const
    {
        std::vector<double> result;
        for (int user = 0; user < counter->users(); ++user)
            result.push_back(counter.rate(user));
        return result;
    }

    std::string summary() const
    {
        std::string text = counter.text() + (frames.bits() ? ", FER " + frames.text() : "");
        if (unresolved)
            text += ", " + counted(unresolved, "symbol") + " unresolved";
        const double fades = std::ceil(counter->symbols() / counter.fade.symbols);
        if (counter.fade.symbols > 1 && fades > 0 && fades < few_fades)
            text += ", in only " + counted(fades, "fade");
        const std::string more = link.text(counter.absence());
        return more.empty() ? text : text + "; " + more;
    }

    pmt::pmt_t message(int index) const
    {
        const std::pair<const char*, pmt::pmt_t> fields[] = {
            {"detector", pmt::from_long(index)},
            {"label", pmt::intern(label)},
            {"bits", pmt::from_uint64(counter.bits())},
            {"errors", pmt::from_uint64(counter.errors())},
            {"unresolved", pmt::from_uint64(unresolved)},
            {"ber", pmt::from_double(counter.rate())},
            {"ber_low", pmt::from_double(counter.interval().first)},
            {"ber_high", pmt::from_double(counter.interval().second)},
            {"frames", pmt::from_uint64(frames.bits())},
            {"frame_errors", pmt::from_uint64(frames.errors())},
            {"fer", pmt::from_double(frames.rate())},
            {"fer_low", pmt::from_double(frames.interval().first)},
            {"fer_high", pmt::from_double(frames.interval().second)},
            {"user_ber", pmt::init_f64vector(counter->users(), user_ber())},
            {"user_absence", pmt::init_f64vector(counter->users(), counter.absence())},
            {"lost_frames", pmt::from_uint64(link.lost_frames)},
            {"restarts", pmt::from_uint64(link.restarts)},
            {"ebn0_db", pmt::from_double(link.ebn0_db())},
            {"theory", pmt::from_double(link.theory())},
            {"theory_name", pmt::intern(link.curve->name)},
        };
        pmt::pmt_t result = pmt::make_dict();
        for (const auto& [key, value] : fields)
            result = pmt::dict_add(result, pmt::intern(key), value);
        return result;
    }
};

} // namespace gr::ud_cdma
