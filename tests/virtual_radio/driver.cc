// SPDX-License-Identifier: GPL-3.0-or-later
// SoapySDR drivers with no hardware, under the names of the real ones: see profiles.h.
//
//   air=FOLDER   the cable; by default $VIRTUAL_AIR. Settings are logged in FOLDER.log.
//                If FOLDER.until exists, senders play only as many seconds as it says.
//   ppm=N        how much too fast the oscillator runs, which drives the carrier and the samples
//   start=S      when a sender begins on the cable, whatever the machine's load; by default, now
//   fail=KIND    no_buffer: the stream cannot start.
//                overflow: it loses samples every `at` seconds.
//                underrun: after `at` seconds of samples, it holds the writer up for a short gap.
//                unplugged, error, killed: after `at` seconds it stalls, it gives errors, or the
//                sending process gets SIGKILL.

#include "streams.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <csignal>
#include <list>
#include <optional>
#include <utility>

namespace virtual_radio {
namespace {

using SoapySDR::Kwargs;
using SoapySDR::RangeList;
using SoapySDR::Stream;

constexpr double gap = 0.06; // seconds, of an underrun or of a loss that no code tells of

std::string argument(const Kwargs& args, const std::string& key, const char* otherwise)
{
    return args.count(key) ? args.at(key) : otherwise ? otherwise : "";
}

std::string air_of(const Kwargs& args) { return argument(args, "air", std::getenv("VIRTUAL_AIR")); }

class device : public SoapySDR::Device
{
public:
    explicit device(const Kwargs& args)
        : d_radio(profiles().at(args.at("driver"))), d_air(air_of(args)),
          d_failure(argument(args, "fail", "")), d_fail_at(std::stod(argument(args, "at", "0.3"))),
          d_fast(1 + 1e-6 * std::stod(argument(args, "ppm", "0"))),
          d_start(std::stod(argument(args, "start", "-1")))
    {
        for (const int way : {SOAPY_SDR_TX, SOAPY_SDR_RX}) {
            for (settings& now : d_now[way]) {
                now.antenna = offered(way).first_antenna;
                now.bandwidth = d_radio.first_bandwidth;
                now.agc = way == SOAPY_SDR_RX && d_radio.gain_control == agc::starts_on;
                now.gain = way == SOAPY_SDR_TX ? d_radio.first_transmit_gain : now.gain;
            }
        }
    }

    std::string getDriverKey() const override { return d_radio.key; }

    size_t getNumChannels(int way) const override
    {
        return way == SOAPY_SDR_RX ? d_radio.channels : !d_radio.tx.antennas.empty();
    }

    bool hasHardwareTime(const std::string&) const override { return d_radio.needs_start_time; }
    long long getHardwareTime(const std::string&) const override { return seconds_since() * 1e9; }

    std::vector<std::string> listAntennas(int way, size_t) const override
    {
        return offered(way).antennas;
    }
    /// Auto is a LimeSDR Mini's, which is on BAND1 until it is tuned.
    std::string getAntenna(int way, size_t channel) const override
    {
        if (d_now[way][channel].antenna != "Auto")
            return d_now[way][channel].antenna;
        if (way == SOAPY_SDR_TX)
            return d_now[way][channel].frequency && d_now[way][channel].frequency < 2e9 ? "BAND2"
                                                                                        : "BAND1";
        return d_now[way][channel].frequency < 1.7e9 ? "LNAW" : "LNAH";
    }
    void setAntenna(int way, size_t channel, const std::string& name) override
    {
        d_now[way][channel].antenna = name;
    }

    RangeList getSampleRateRange(int, size_t) const override { return d_radio.rates; }
    double getSampleRate(int way, size_t channel) const override
    {
        return d_now[way][channel].rate;
    }
    void setSampleRate(int way, size_t channel, double rate) override
    {
        d_now[way][channel].rate = rate;
    }

    RangeList getFrequencyRange(int, size_t) const override { return {d_radio.frequencies}; }
    double getFrequency(int way, size_t channel) const override
    {
        return d_now[way][channel].frequency;
    }
    void setFrequency(int way, size_t channel, double frequency, const Kwargs&) override
    {
        d_now[way][channel].frequency = frequency;
    }

    RangeList getBandwidthRange(int way, size_t) const override { return offered(way).bandwidths; }
    double getBandwidth(int way, size_t channel) const override
    {
        return d_now[way][channel].bandwidth;
    }
    void setBandwidth(int way, size_t channel, double bandwidth) override
    {
        d_now[way][channel].bandwidth = std::max(bandwidth, d_radio.first_bandwidth ? 2e5 : 0.0);
    }

    bool hasGainMode(int way, size_t) const override
    {
        return way == SOAPY_SDR_RX && d_radio.gain_control != agc::none;
    }
    bool getGainMode(int way, size_t channel) const override { return d_now[way][channel].agc; }
    void setGainMode(int way, size_t channel, bool automatic) override
    {
        d_now[way][channel].agc = automatic;
        if (!automatic && d_radio.gain_control == agc::wipes_gain)
            d_now[way][channel].gain = 0;
    }

    SoapySDR::Range getGainRange(int way, size_t) const override { return offered(way).gains; }
    std::vector<std::string> listGains(int, size_t) const override
    {
        if (d_radio.reduces_gain)
            return {"IFGR", "RFGR"};
        return {"PGA"};
    }
    double getGain(int way, size_t channel) const override
    {
        return mirrored(d_now[way][channel].gain);
    }
    void setGain(int way, size_t channel, double gain) override
    {
        if (!d_now[way][channel].agc)
            d_now[way][channel].gain = mirrored(gain);
    }

    std::vector<std::string> getStreamFormats(int, size_t) const override
    {
        return {SOAPY_SDR_CF32};
    }
    size_t getStreamMTU(Stream*) const override { return d_radio.buffer; }

    Stream* setupStream(int way, const std::string&, const std::vector<size_t>& channels,
                        const Kwargs&) override
    {
        if (channels.size() > (d_radio.reduces_gain ? 1 : getNumChannels(way)))
            throw std::runtime_error("setupStream invalid channel selection");
        d_channels[way] = channels.size();
        return reinterpret_cast<Stream*>(&d_channels[way]);
    }

    int activateStream(Stream* stream, int flags, long long time_ns, size_t) override
    {
        if (d_failure == "no_buffer")
            throw std::runtime_error("Unable to create buffer!");
        const int way = way_of(stream);
        const bool is_timed = flags & SOAPY_SDR_HAS_TIME && time_ns > getHardwareTime("");
        if (d_channels[way] > 1 && d_radio.needs_start_time && !is_timed)
            throw std::runtime_error("stream now on multiple channels will fail to time align");
        const settings& now = d_now[way][d_channels[way] - 1]; // the one that could be forgotten
        log(way, "rate", std::llround(now.rate));
        log(way, "freq", std::llround(now.frequency));
        log(way, "bandwidth", std::llround(now.bandwidth));
        log(way, "antenna", getAntenna(way, d_channels[way] - 1));
        log(way, "gain", now.agc ? "auto" : std::to_string(std::lround(now.gain)));
        // A HackRF asks for samples before there are any.
        if (way == SOAPY_SDR_TX && d_radio.short_underruns == report::by_status)
            d_event[way] = SOAPY_SDR_UNDERFLOW;
        if (way == SOAPY_SDR_TX)
            d_tx.emplace(d_air, d_radio, now, d_fast, d_start < 0 ? seconds_since() : d_start);
        else
            d_rx.emplace(d_air, d_now[way], d_channels[way], d_fast);
        return 0;
    }

    int deactivateStream(Stream* stream, int, long long) override
    {
        if (way_of(stream) == SOAPY_SDR_TX && d_tx) {
            if (!fails("unplugged", d_tx->seconds()))
                d_tx->play();
            log(SOAPY_SDR_TX, "dropped", d_tx->unsent());
            d_tx.reset();
        }
        return 0;
    }

    int writeStream(Stream*, const void* const* buffers, size_t count, int&, long long,
                    long timeout_us) override
    {
        if (fails("killed", d_tx->seconds()))
            raise(SIGKILL);
        if (fails("error", d_tx->seconds()))
            return failed(1ms, SOAPY_SDR_STREAM_ERROR);
        if (fails("underrun", d_tx->seconds_written()) && !std::exchange(d_has_starved, true)) {
            d_tx->starve(gap);
            if (d_radio.short_underruns == report::by_status)
                d_event[SOAPY_SDR_TX] = SOAPY_SDR_UNDERFLOW;
        }
        const auto* in = static_cast<const sample*>(buffers[0]);
        return d_tx->write(in, count, timeout_us, fails("unplugged", d_tx->seconds()));
    }

    int readStream(Stream*, void* const* buffers, size_t room, int& flags, long long&,
                   long timeout_us) override
    {
        flags = 0;
        if (fails("error", d_rx->seconds()))
            return failed(1ms, SOAPY_SDR_STREAM_ERROR);
        if (fails("unplugged", d_rx->seconds()))
            return failed(timeout_us * 1us, SOAPY_SDR_TIMEOUT);
        const auto start = timer::now();
        int count = 0;
        while (!count && seconds_since(start) < timeout_us * 1e-6)
            count = d_rx->read(reinterpret_cast<sample* const*>(buffers),
                               std::min<size_t>(room, 16384));
        if (count && fails("overflow", d_rx->seconds() - d_last_overflow)) {
            if (d_radio.overflows != report::by_return_code)
                d_rx->lose(gap);
            d_last_overflow = d_rx->seconds();
            if (d_radio.overflows == report::by_return_code)
                return SOAPY_SDR_OVERFLOW;
            if (d_radio.overflows == report::by_status)
                d_event[SOAPY_SDR_RX] = SOAPY_SDR_OVERFLOW;
        }
        return count ? count : SOAPY_SDR_TIMEOUT;
    }

    int readStreamStatus(Stream* stream, size_t&, int&, long long&, long) override
    {
        if (d_radio.overflows != report::by_status && d_radio.short_underruns != report::by_status)
            return SOAPY_SDR_NOT_SUPPORTED;
        return std::exchange(d_event[way_of(stream)], SOAPY_SDR_TIMEOUT);
    }

private:
    const side& offered(int way) const { return way == SOAPY_SDR_TX ? d_radio.tx : d_radio.rx; }
    int way_of(Stream* stream) const { return reinterpret_cast<size_t*>(stream) - d_channels; }
    double mirrored(double gain) const
    {
        return d_radio.reduces_gain ? d_radio.rx.gains.maximum() - gain : gain;
    }
    bool fails(const char* how, double seconds) const
    {
        return d_failure == how && seconds >= d_fail_at;
    }

    static int failed(std::chrono::microseconds after, int code)
    {
        std::this_thread::sleep_for(after);
        return code;
    }

    template <typename T>
    void log(int way, const char* name, const T& value) const
    {
        std::ofstream(d_air + ".log", std::ios::app)
            << (way == SOAPY_SDR_TX ? "tx " : "rx ") << name << ' ' << value << '\n';
    }

    const profile d_radio;
    const std::string d_air, d_failure;
    const double d_fail_at, d_fast, d_start;
    settings d_now[2][2]; // by direction and channel
    size_t d_channels[2]; // in the stream, by direction
    std::optional<transmit_stream> d_tx;
    std::optional<receive_stream> d_rx;
    double d_last_overflow = 0;
    bool d_has_starved = false;
    int d_event[2] = {SOAPY_SDR_TIMEOUT, SOAPY_SDR_TIMEOUT}; // by direction
};

SoapySDR::KwargsList find(const Kwargs& args)
{
    const bool asked_for = args.count("driver") && !air_of(args).empty();
    return asked_for ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
}

SoapySDR::Device* make(const Kwargs& args)
{
    if (find(args).empty())
        throw std::runtime_error("no such device");
    return new device(args);
}

const auto registrations = [] {
    std::list<SoapySDR::Registry> all;
    for (const auto& entry : profiles())
        all.emplace_back(entry.first, find, make, SOAPY_SDR_ABI_VERSION);
    return all;
}();

} // namespace
} // namespace virtual_radio
