// SPDX-License-Identifier: GPL-3.0-or-later
// A cable that is a folder. Each sender writes a file of samples, which it keeps locked while it
// lives, and then NAME.tx with its true rate, carrier and start. The receiver adds them up. It
// waits for a sender that is late, so a busy test machine loses nothing.

#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <complex>
#include <filesystem>
#include <fstream>
#include <iomanip>
#include <map>
#include <vector>

namespace virtual_radio {

using sample = std::complex<float>;
using timer = std::chrono::steady_clock; // the same in all processes
using std::filesystem::path;

inline double seconds_since(timer::time_point then = {})
{
    return std::chrono::duration<double>(timer::now() - then).count();
}

/// The analogue filter, where it is narrow enough to matter.
class low_pass
{
public:
    low_pass(double bandwidth = 0, double rate = 1)
        : d_share(bandwidth && bandwidth < rate / 4 ? 1 - std::exp(-M_PI * bandwidth / rate) : 0)
    {
    }

    sample operator()(sample value)
    {
        if (d_share)
            for (sample& pole : d_poles)
                value = pole += d_share * (value - pole);
        return value;
    }

private:
    float d_share;
    std::array<sample, 5> d_poles{};
};

class sending_end
{
public:
    sending_end(const path& folder, double rate, double carrier, double start)
    {
        std::filesystem::create_directories(folder);
        const std::string name = folder / std::to_string(timer::now().time_since_epoch().count());
        d_file = open(name.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
        flock(d_file, LOCK_EX);
        std::ofstream(name + ".new")
            << std::setprecision(17) << rate << ' ' << carrier << ' ' << start << '\n';
        std::filesystem::rename(name + ".new", name + ".tx");
    }

    ~sending_end() { close(d_file); }

    void send(const std::vector<sample>& samples)
    {
        if (write(d_file, samples.data(), samples.size() * sizeof(sample)) < 0)
            throw std::runtime_error("the cable's disk is full");
    }

private:
    int d_file;
};

/// One sender's samples, at a receiver's rate and carrier.
class arrival
{
public:
    arrival(path label, double rate, double carrier)
    {
        double own_rate, own_carrier;
        std::ifstream(label) >> own_rate >> own_carrier >> start;
        d_file = open(label.replace_extension().c_str(), O_RDONLY | O_CLOEXEC);
        d_step = own_rate / rate;
        d_turn = std::polar(1.0, 2 * M_PI * (own_carrier - carrier) / rate);
    }

    ~arrival() { close(d_file); }

    /// How many of the next `room` samples are known: all, once the sender has ended.
    size_t known(size_t room) const
    {
        if (flock(d_file, LOCK_SH | LOCK_NB) == 0)
            return room;
        const double sent = lseek(d_file, 0, SEEK_END) / sizeof(sample);
        return std::clamp<double>((sent - 5 - d_position) / d_step, 0, room);
    }

    void add_to(sample* out, size_t count)
    {
        const auto first = static_cast<size_t>(d_position);
        std::vector<sample> in(count * d_step + 6);
        if (pread(d_file, in.data(), in.size() * sizeof(sample), first * sizeof(sample)) <= 0)
            return;
        for (size_t i = 0; i < count; ++i, d_position += d_step, d_oscillator *= d_turn) {
            const auto whole = static_cast<size_t>(d_position);
            out[i] += cubic(&in[whole - first], d_position - whole) * sample(d_oscillator);
        }
    }

    double start;

private:
    /// The value at `t` between at[1] and at[2].
    static sample cubic(const sample* at, float t)
    {
        return at[0] * (-t * (t - 1) * (t - 2) / 6) + at[1] * ((t + 1) * (t - 1) * (t - 2) / 2) +
               at[2] * (-(t + 1) * t * (t - 2) / 2) + at[3] * ((t + 1) * t * (t - 1) / 6);
    }

    int d_file;
    double d_step, d_position = 0;
    std::complex<double> d_turn, d_oscillator = 1;
};

/// Begins with the first sender, if that was there before it.
class receiving_end
{
public:
    receiving_end(const path& folder, double rate, double carrier)
        : d_folder(folder), d_rate(rate), d_carrier(carrier)
    {
        std::filesystem::create_directories(folder);
        look_for_senders();
        for (const auto& [label, sender] : d_senders)
            d_time = std::min(d_time, sender.start);
    }

    size_t read(sample* out, size_t count)
    {
        look_for_senders();
        for (const auto& [label, sender] : d_senders)
            count = sender.start <= d_time ? sender.known(count) : count;
        std::fill_n(out, count, 0);
        for (auto& [label, sender] : d_senders)
            if (sender.start <= d_time)
                sender.add_to(out, count);
        d_time += count / d_rate;
        return count;
    }

private:
    void look_for_senders()
    {
        for (const auto& entry : std::filesystem::directory_iterator(d_folder))
            if (entry.path().extension() == ".tx")
                d_senders.try_emplace(entry.path(), entry.path(), d_rate, d_carrier);
    }

    const path d_folder;
    const double d_rate, d_carrier;
    double d_time = seconds_since();
    std::map<path, arrival> d_senders;
};

} // namespace virtual_radio
