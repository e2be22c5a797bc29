// A SoapySDR driver whose air is a file: "driver=virtual,air=PATH[,ppm=N]".
//
// A transmitter appends samples in real time. A receiver reads them as they come, and adds noise,
// DC and 8-bit rounding. Each end mixes by its own tuning, and `ppm` is its oscillator's error.
// Settings are logged in PATH.log. A device either sends or receives, so two in one process need
// different arguments.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <complex>
#include <fstream>
#include <random>
#include <thread>

namespace {

using sample = std::complex<float>;
using timer = std::chrono::steady_clock;

class virtual_radio : public SoapySDR::Device
{
public:
    explicit virtual_radio(const SoapySDR::Kwargs& args)
        : d_air(args.at("air")), d_ppm(args.count("ppm") ? std::stod(args.at("ppm")) : 0)
    {
    }

    size_t getNumChannels(int) const override { return 1; }
    bool hasDCOffsetMode(int, size_t) const override { return true; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"RX", "TX/RX"}; }
    std::vector<std::string> getStreamFormats(int, size_t) const override
    {
        return {SOAPY_SDR_CF32};
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{2e5, 3.2e6}}; }
    double getSampleRate(int, size_t) const override { return d_rate; }
    void setSampleRate(int direction, size_t, double rate) override
    {
        d_rate = logged(direction, "rate", rate);
    }

    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{24e6, 1.7e9}}; }
    double getFrequency(int, size_t) const override { return d_frequency; }
    void setFrequency(int direction, size_t, double frequency, const SoapySDR::Kwargs&) override
    {
        d_frequency = logged(direction, "freq", frequency);
    }

    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 60}; }
    void setGain(int direction, size_t, double gain) override { logged(direction, "gain", gain); }

    SoapySDR::Stream* setupStream(int direction, const std::string&, const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override
    {
        std::ofstream(d_air, std::ios::app).close();
        const auto mode = direction == SOAPY_SDR_TX ? std::ios::app : std::ios::in;
        d_file.open(d_air, mode | std::ios::binary);
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }

    size_t getStreamMTU(SoapySDR::Stream*) const override { return 4096; }

    int writeStream(SoapySDR::Stream*, const void* const* buffers, size_t count, int&, long long,
                    long) override
    {
        if (!d_samples)
            d_start = timer::now();
        std::this_thread::sleep_until(d_start + std::chrono::duration<double>(d_samples / d_rate));
        const auto* in = static_cast<const sample*>(buffers[0]);
        std::vector<sample> sent(in, in + count);
        mix(sent.data(), count, +1);
        d_file.write(reinterpret_cast<const char*>(sent.data()), count * sizeof(sample)).flush();
        return count;
    }

    int readStream(SoapySDR::Stream*, void* const* buffers, size_t room, int& flags, long long&,
                   long) override
    {
        flags = 0;
        d_file.clear();
        d_file.seekg(d_samples * sizeof(sample));
        d_file.read(static_cast<char*>(buffers[0]), room * sizeof(sample));
        const size_t count = d_file.gcount() / sizeof(sample);
        if (!count) {
            std::this_thread::sleep_for(std::chrono::milliseconds(10));
            return SOAPY_SDR_TIMEOUT;
        }
        auto* out = static_cast<sample*>(buffers[0]);
        mix(out, count, -1);
        for (size_t i = 0; i < count; ++i)
            out[i] = {digitised(out[i].real() + 0.1f), digitised(out[i].imag() - 0.05f)};
        return count;
    }

private:
    double logged(int direction, const char* name, double value) const
    {
        std::ofstream(d_air + ".log", std::ios::app) << (direction == SOAPY_SDR_TX ? "tx " : "rx ")
                                                     << name << ' ' << std::llround(value) << '\n';
        return value;
    }

    void mix(sample* samples, size_t count, int sign)
    {
        const double cycles = sign * d_frequency * (1 + d_ppm * 1e-6) / d_rate;
        const std::complex<double> step = std::polar(1.0, 2 * M_PI * cycles);
        for (size_t i = 0; i < count; ++i, d_oscillator *= step)
            samples[i] *= sample(d_oscillator);
        d_samples += count;
    }

    float digitised(float value)
    {
        return std::clamp(std::round(128 * value + d_noise(d_random)), -128.0f, 127.0f) / 128;
    }

    const std::string d_air;
    const double d_ppm;
    double d_rate = 1e6, d_frequency = 0;
    std::fstream d_file;
    size_t d_samples = 0;
    timer::time_point d_start;
    std::complex<double> d_oscillator = 1;
    std::minstd_rand d_random;
    std::uniform_real_distribution<float> d_noise{-2, 2};
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs& args)
{
    return args.count("air") ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
}

SoapySDR::Device* make(const SoapySDR::Kwargs& args)
{
    if (!args.count("air"))
        throw std::runtime_error("no such device");
    return new virtual_radio(args);
}

const SoapySDR::Registry registration("virtual", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
