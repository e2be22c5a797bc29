// SPDX-License-Identifier: GPL-3.0-or-later
// What each radio's SoapySDR driver offers, as read from its source. None was run.

#pragma once

#include <SoapySDR/Types.hpp>

#include <map>
#include <string>
#include <vector>

namespace virtual_radio {

/// One direction of a radio. It has no antennas if the radio lacks it.
struct side {
    std::vector<std::string> antennas;
    std::string first_antenna;
    SoapySDR::Range gains;
    SoapySDR::RangeList bandwidths;
};

enum class agc {
    none,
    plain,
    wipes_gain, ///< turning it off sets the gain to 0 dB
    starts_on,  ///< and a gain that is set meanwhile is lost
};

/// How a driver tells of lost samples.
enum class report { never, by_return_code, by_status };

struct profile {
    side rx, tx;
    SoapySDR::RangeList rates;
    SoapySDR::Range frequencies;
    size_t buffer;  ///< samples; only a full buffer is sent
    size_t buffers; ///< in the transmit queue, which is dropped when the stream stops
    agc gain_control;
    double first_bandwidth; ///< 0 follows the rate. If not 0, setting 0 picks the narrowest filter.

    std::string key = "virtual";
    report overflows = report::by_return_code;
    report short_underruns = report::never;
    double first_transmit_gain = 20;
    bool pushes = false;       ///< a write ends with its buffer, and gives 3 if that is not sent
    bool reduces_gain = false; ///< the higher the gain's number, the weaker the signal
    size_t channels = 1;       ///< to receive, each with its own settings
    bool needs_start_time = false; ///< for a stream of several channels
};

inline SoapySDR::RangeList only(const std::vector<double>& values, double unit = 1e6)
{
    SoapySDR::RangeList ranges;
    for (const double value : values)
        ranges.emplace_back(value * unit, value * unit);
    return ranges;
}

/// By the name of the driver.
inline std::map<std::string, profile> profiles()
{
    const auto whole_mhz =
        only({1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20});
    const auto hackrf_filters =
        only({1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28});
    const auto pluto_filters = only({0.2, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10});
    std::map<std::string, profile> all;

    // clang-format off
    all["virtual"] = { // takes nearly anything
        {{"RX", "TX/RX"}, "RX", {0, 60}, {}},
        {{"RX", "TX/RX"}, "TX/RX", {0, 60}, {}},
        {{2e5, 3.2e6}}, {24e6, 1.7e9}, 4096, 4, agc::none, 0};
    all["hackrf"] = {
        {{"TX/RX"}, "TX/RX", {0, 116}, hackrf_filters},
        {{"TX/RX"}, "TX/RX", {0, 61}, hackrf_filters},
        whole_mhz, {0, 7.25e9}, 131072, 15, agc::none, 0};
    all["rtlsdr"] = {
        {{"RX"}, "RX", {0, 49.6}, {{0, 8e6}}},
        {},
        {{225001, 300000}, {900001, 3.2e6}}, {24e6, 1764e6}, 131072, 15, agc::wipes_gain, 0};
    all["plutosdr"] = {
        {{"A_BALANCED"}, "A_BALANCED", {0, 73}, pluto_filters},
        {{"A"}, "A", {0, 89}, pluto_filters},
        {{25e6 / 384, 61.44e6}}, {70e6, 6e9}, 4096, 4, agc::plain, 18e6};
    all["lime"] = {
        {{"NONE", "LNAH", "LNAL", "LNAW", "LB1", "LB2"}, "LNAL", {-12, 61}, {{1.4001e6, 130e6}}},
        {{"NONE", "BAND1", "BAND2"}, "BAND1", {-12, 64}, {{5e6, 40e6}, {50e6, 130e6}}},
        {{1e5, 61.44e6}}, {0, 3.8e9}, 1024, 4096, agc::none, 0};
    all["bladerf"] = {
        {{"RX"}, "RX", {-15, 60}, {{2e5, 56e6}}},
        {{"TX"}, "TX", {-23.75, 66}, {{2e5, 56e6}}},
        {{520834, 61.44e6}}, {70e6, 6e9}, 4096, 32, agc::starts_on, 18e6};
    all["airspy"] = {
        {{"RX"}, "RX", {0, 45}, {}},
        {},
        only({10, 2.5}), {24e6, 1.8e9}, 65536, 8, agc::plain, 0};
    all["b200"] = { // not "uhd", so that no test can reach the real one
        {{"TX/RX", "RX2"}, "RX2", {0, 76}, {{2e5, 56e6}}},
        {{"TX/RX"}, "TX/RX", {0, 89.75}, {{2e5, 56e6}}},
        only({16 / 512.0, 1, 2, 16 / 7.0, 16 / 6.0, 3.2, 4, 16 / 3.0, 8, 16}), // some of 16 MHz / n
        {42e6, 6008e6}, 2040, 16, agc::plain, 56e6};
    all["sdrplay"] = {
        {{"RX"}, "RX", {0, 48}, only({0.2, 0.3, 0.6, 1.536, 5, 6, 7, 8})},
        {},
        {{1e6, 1e6}, {2e6, 10.66e6}}, {1e3, 2e9}, 65536, 8, agc::starts_on, 0};
    // clang-format on

    all["b200"].key = "b200";
    all["hackrf"].key = "HackRF";
    all["bladerf"].key = "bladeRF";
    all["b200"].short_underruns = all["hackrf"].short_underruns = report::by_status;
    all["sdrplay"].reduces_gain = true;
    all["lime"].overflows = report::by_status;
    all["lime-mini"] = all["lime"];
    all["lime"].channels = all["bladerf"].channels = 2;
    all["b210"] = all["b200"];
    all["b210"].channels = 2;
    all["b210"].needs_start_time = true;
    all["rspduo"] = all["sdrplay"]; // in its dual mode, where each tuner has a stream of its own
    all["rspduo"].channels = 2;
    all["lime-mini"].rx.antennas = {"NONE", "LNAH", "LNAL_NC", "LNAW", "Auto"};
    all["lime-mini"].tx.antennas = {"NONE", "BAND1", "BAND2", "Auto"};
    all["lime-mini"].rx.first_antenna = all["lime-mini"].tx.first_antenna = "Auto";
    profile& pluto = all["plutosdr"];
    pluto.key = "PlutoSDR";
    pluto.overflows = report::never;
    pluto.first_transmit_gain = 79;
    pluto.pushes = true;

    // Older drivers list a few rates, and gr-soapy takes no other.
    all["rtlsdr-0.3.2"] = all["rtlsdr"];
    all["rtlsdr-0.3.2"].rates =
        only({250, 1024, 1536, 1792, 1920, 2048, 2160, 2560, 2880, 3200}, 1e3);
    all["plutosdr-0.2.1"] = all["plutosdr"];
    all["plutosdr-0.2.1"].rates = only({0.065105, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10});
    return all;
}

} // namespace virtual_radio
