// SPDX-License-Identifier: GPL-3.0-or-later
// A virtual radio's sample streams, which run in real time.

#pragma once

#include "cable.h"
#include "profiles.h"

#include <SoapySDR/Errors.h>
#include <SoapySDR/Logger.h>

#include <deque>
#include <random>
#include <thread>

namespace virtual_radio {

using namespace std::chrono_literals;

/// How one direction is tuned.
struct settings {
    double rate = 1e6, frequency = 0, gain = 20, bandwidth = 0;
    std::string antenna;
    bool agc = false;
};

/// Takes samples as fast as its queue allows, and plays them at the sample rate.
class transmit_stream
{
public:
    transmit_stream(const std::string& air, const profile& radio, const settings& now, double fast,
                    double start)
        : d_radio(radio), d_now(now), d_cable(air, now.rate * fast, now.frequency * fast, start),
          d_filter(now.bandwidth, now.rate), d_until(air + ".until")
    {
    }

    int write(const sample* in, size_t count, long timeout_us, bool unplugged)
    {
        const size_t capacity = d_radio.buffer * d_radio.buffers;
        if (d_radio.pushes) {
            const size_t room = d_radio.buffer - d_written % d_radio.buffer;
            count = std::min(count, room);
            if (unplugged) {
                d_written += count;
                return count == room ? SOAPY_SDR_ERROR : int(count);
            }
        }
        for (const auto start = timer::now();; std::this_thread::sleep_for(2ms)) {
            if (!unplugged)
                play();
            if (d_queue.size() < capacity)
                break;
            if (seconds_since(start) > timeout_us * 1e-6)
                return SOAPY_SDR_TIMEOUT;
        }
        count = std::min({count, d_radio.buffer, capacity - d_queue.size()});
        d_queue.insert(d_queue.end(), in, in + count);
        d_written += count;
        return count;
    }

    /// Holds the writer up until the queue has run dry, and for a `gap` on the air.
    void starve(double gap)
    {
        play();
        std::this_thread::sleep_for(1s * (d_queue.size() / d_now.rate + gap));
        play();
        d_cable.send(std::vector<sample>(gap * d_now.rate));
    }

    /// Sends the full buffers whose time has come.
    void play()
    {
        const size_t buffer = d_radio.buffer;
        d_due = std::min<double>(d_due + seconds_since(d_last) * d_now.rate, d_queue.size());
        d_last = timer::now();
        if (double until; std::ifstream(d_until) >> until)
            d_due = std::min(d_due, until * d_now.rate - d_played);
        for (; d_due >= buffer; d_due -= buffer, d_played += buffer) {
            std::vector<sample> sent(d_queue.begin(), d_queue.begin() + buffer);
            d_queue.erase(d_queue.begin(), d_queue.begin() + buffer);
            const bool is_mute = d_now.antenna == "NONE";
            for (sample& value : sent)
                value = is_mute ? 0 : d_filter(value);
            d_cable.send(sent);
        }
    }

    double seconds() const { return d_played / d_now.rate; }
    double seconds_written() const { return d_written / d_now.rate; }

    /// The samples in the queue that are not silence.
    size_t unsent() const
    {
        return d_queue.size() - std::count(d_queue.begin(), d_queue.end(), sample(0));
    }

private:
    const profile& d_radio;
    const settings& d_now;
    sending_end d_cable;
    low_pass d_filter;
    const std::string d_until;
    std::deque<sample> d_queue;
    timer::time_point d_last = timer::now();
    double d_due = 0, d_played = 0;
    size_t d_written = 0;
};

/// Gives what was sent, or else noise, with DC and in 8 bits. The cable suits a gain of 20 dB.
/// Each channel has a phase and noise of its own, and hears nothing unless tuned as the first.
class receive_stream
{
public:
    receive_stream(const std::string& air, const settings* now, size_t channels, double fast)
        : d_now(now), d_cable(air, now->rate * fast, now->frequency * fast)
    {
        for (size_t channel = 0; channel < channels; ++channel)
            d_filters.emplace_back(now[channel].bandwidth, now->rate);
    }

    int read(sample* const* outs, size_t room)
    {
        std::this_thread::sleep_until(d_start + std::chrono::duration<double>(seconds()));
        std::vector<sample> heard(room);
        const size_t count = d_cable.read(heard.data(), room);
        if (!count)
            std::this_thread::sleep_for(10ms);
        for (size_t channel = 0; channel < d_filters.size(); ++channel) {
            const settings& now = d_now[channel];
            const bool is_deaf = now.antenna == "NONE" || now.frequency != d_now->frequency;
            const float gain = is_deaf ? 0 : 40 * std::pow(10, now.gain / 20 - 1);
            const sample level = std::polar(gain, 2.0f * channel);
            for (size_t i = 0; outs && i < count; ++i) {
                const float step = now.agc && (d_samples + i) / 3000 % 2 ? 0.25 : 1;
                const sample value = d_filters[channel](heard[i]) * level * step;
                outs[channel][i] = {digitised(value.real() + 4), digitised(value.imag() - 2)};
            }
        }
        d_samples += count;
        return count;
    }

    void lose(double gap)
    {
        for (const double end = seconds() + gap; seconds() < end;)
            read(nullptr, 1024);
    }

    double seconds() const { return d_samples / d_now->rate; }

private:
    float digitised(float steps)
    {
        const float noise = d_random() * (2.0f / d_random.max()) - 1;
        return static_cast<int>(std::clamp(steps + noise, -128.0f, 127.0f) + 128.5f) / 128.0f - 1;
    }

    const settings* const d_now; // by channel
    receiving_end d_cable;
    std::vector<low_pass> d_filters;
    const timer::time_point d_start = timer::now();
    size_t d_samples = 0;
    std::minstd_rand d_random;
};

} // namespace virtual_radio
