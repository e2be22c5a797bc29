// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/stream_tags.h>

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <memory>
#include <sstream>
#include <utility>

namespace gr::ud_cdma {

inline std::string counted(uint64_t count, const std::string& noun)
{
    return std::to_string(count) + " " + noun + (count == 1 ? "" : "s");
}

struct ber_curve {
    std::string name;
    std::vector<double> ebn0_db, ber;

    /// Between the points, the logarithm is a straight line. Beyond them, the last holds.
    double at(double db) const
    {
        if (ber.empty() || std::isnan(db))
            return NAN;
        const size_t next = std::upper_bound(ebn0_db.begin(), ebn0_db.end(), db) - ebn0_db.begin();
        if (next == 0 || next == ber.size())
            return next ? ber.back() : ber.front();
        const double share = (db - ebn0_db[next - 1]) / (ebn0_db[next] - ebn0_db[next - 1]);
        return std::pow(ber[next - 1], 1 - share) * std::pow(ber[next], share);
    }
};

/// What the tags have told a BER Sink of the link, apart from its errors.
class link_record
{
public:
    explicit link_record(double noise_var_at_0_db) : d_noise_var_at_0_db(noise_var_at_0_db) {}

    /// Notes the states before and after the tags of one symbol. A frame is as long as the last.
    void note_jump(const tagged_state& before, const tagged_state& after, int users)
    {
        const uint64_t place = after.numbered_place;
        if (before.numbers.empty() || place <= before.numbered_place)
            return;
        std::optional<uint64_t> gap; // the least: one radio that skips ahead loses no frame
        bool went_back = false;
        for (int user = 0; user < users; ++user) {
            if (is_absent(before, user) || is_absent(after, user))
                continue;
            const uint64_t due = before.number(place, user), came = after.number(place, user);
            if (came < due)
                went_back = true;
            else
                gap = std::min(gap.value_or(UINT64_MAX), came - due);
        }
        restarts += went_back;
        if (gap.value_or(0))
            lost_frames += (*gap - 1) / (place - before.numbered_place) + 1;
    }

    void add_noise(double noise_var, uint64_t symbols)
    {
        d_noise_sum += noise_var * symbols;
        d_noisy_symbols += symbols;
    }

    double ebn0_db() const
    {
        return d_noisy_symbols
                   ? 10 * std::log10(d_noise_var_at_0_db * d_noisy_symbols / d_noise_sum)
                   : NAN;
    }

    double theory() const { return curve->at(ebn0_db()); }

    /// Empty if no tag has said anything. `absence` has each user's share of the symbols.
    std::string text(const std::vector<double>& absence) const
    {
        std::ostringstream out;
        if (!std::isnan(ebn0_db()))
            out << ", Eb/N0 " << std::fixed << std::setprecision(1) << ebn0_db() << " dB";
        if (!std::isnan(theory()))
            out << ", " << curve->name << " " << std::scientific << theory();
        if (lost_frames)
            out << ", " << counted(lost_frames, "frame") << " lost";
        if (restarts)
            out << ", " << counted(restarts, "restart");
        const char* lead = ", not counted while absent: user ";
        for (size_t user = 0; user < absence.size(); ++user)
            if (absence[user] > 0)
                out << std::exchange(lead, ", ") << user << " ("
                    << int(std::ceil(100 * absence[user])) << "%)";
        return out.str().erase(0, 2);
    }

    uint64_t lost_frames = 0, restarts = 0;
    std::shared_ptr<const ber_curve> curve = std::make_shared<ber_curve>();

private:
    static bool is_absent(const tagged_state& state, int user)
    {
        return state.absent && state.absent->count(user);
    }

    double d_noise_var_at_0_db, d_noise_sum = 0;
    uint64_t d_noisy_symbols = 0;
};

} // namespace gr::ud_cdma
