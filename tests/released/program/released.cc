// SPDX-License-Identifier: GPL-3.0-or-later
// Uses each declaration of the released headers, and prints a line of numbers for each result.
#include <gnuradio/ud_cdma/api.h>
#include <gnuradio/ud_cdma/awgn_channel.h>
#include <gnuradio/ud_cdma/ber_sink.h>
#include <gnuradio/ud_cdma/code.h>
#include <gnuradio/ud_cdma/despreader.h>
#include <gnuradio/ud_cdma/detector.h>
#include <gnuradio/ud_cdma/error_counter.h>
#include <gnuradio/ud_cdma/fading.h>
#include <gnuradio/ud_cdma/gaussian_noise.h>
#include <gnuradio/ud_cdma/link_kernels.h>
#include <gnuradio/ud_cdma/modulator.h>
#include <gnuradio/ud_cdma/multipath.h>
#include <gnuradio/ud_cdma/rayleigh_channel.h>
#include <gnuradio/ud_cdma/simd.h>
#include <gnuradio/ud_cdma/spreader.h>

#include <iostream>

namespace ud = gr::ud_cdma;

namespace {

void put(double number) { std::cout << ' ' << number; }
void put(std::complex<float> number) { put(number.real()), put(number.imag()); }
void put(std::pair<double, double> ends) { put(ends.first), put(ends.second); }

template <typename Item>
void put(const std::vector<Item>& items)
{
    for (const Item& item : items)
        put(item);
}

template <typename... Values>
void show(const char* name, const Values&... values)
{
    std::cout << name;
    (put(values), ...);
    std::cout << '\n';
}

void show_ports(const char* name, const gr::basic_block_sptr& block)
{
    std::vector<int> sizes;
    for (const auto& side : {block->input_signature(), block->output_signature()})
        for (int port = 0; port < side->min_streams(); port++)
            sizes.push_back(side->sizeof_stream_item(port));
    show(name, sizes);
}

template <typename Channel>
void show_level(const char* name, const Channel& channel)
{
    channel->set_ebn0_db(7);
    show(name, channel->ebn0_db(), channel->noise_var());
}

void codes()
{
    const ud::code first, own({{1, 1, 0, 1}, {1, -1, 1, 0}, {0, 1, 1, -1}});
    const ud::code part = ud::code::standard(16, 24).subset({5, 0, 20});
    const ud::code listed(std::vector<std::vector<int>>{{1, 1}, {1, -1}});
    const int entry = own.at(2, 3);
    show("code", first.chips(), first.users(), part.users(), listed.users(), entry,
         own.bit_energy(), bool(first.structure()), ud::noise_variance(part, 10));
}

void arrays(const ud::code& code)
{
    const size_t symbols = 6;
    const ud::modulator modulator(code);
    std::vector<uint8_t> sent(symbols * modulator.users()), bits(sent.size()), flags(symbols);
    for (size_t i = 0; i < sent.size(); i++)
        sent[i] = i * i % 7 % 2;
    std::vector<float> chips(symbols * modulator.chips()), llrs(sent.size()), drawn(8);
    std::vector<float> apart(modulator.users() * modulator.chips());
    modulator.spread(sent.data(), symbols, chips.data());
    modulator.spread_apart(sent.data(), 1, apart.data());
    show("modulator", chips, apart);

    ud::gaussian_noise(1, 2).fill(drawn.data(), drawn.size());
    ud::gaussian_noise(1).add(chips.data(), 1.5f, chips.data(), chips.size());
    show("noise", drawn, chips, ud::gaussian_noise::generators, ud::gaussian_noise::block_size);

    const std::vector<std::complex<float>> gains(code.users(), 0.9f);
    ud::received input;
    input.chips = chips.data();
    input.symbols = symbols;
    input.complex_chips = false;
    input.gains = gains.data();
    input.gain_per_user = true;
    input.gain_per_symbol = false;
    ud::doubts doubts = ud::detector(code, "ml", 0).detect(input, bits.data(), 2, flags.data());
    doubts += ud::soft_detector(code).detect({chips.data(), symbols}, llrs.data(), 2);
    show("detectors", bits, flags, llrs, doubts.unresolved, doubts.invalid);

    ud::error_counter counter(code.users(), 2);
    counter.add(sent.data(), bits.data(), symbols);
    const auto interval =
        ud::ber_interval(counter.bits(), counter.trials(), counter.errors(), counter.squares());
    show("counter", counter.users(), counter.symbols(), counter.symbol_errors(), interval,
         counter.user_errors(), counter.user_squares(), ud::error_counter(5).bits(),
         ud::ber_text(counter.bits(), counter.errors(), interval).empty());

    modulator.spread(sent.data(), symbols, chips.data());
    const ud::received plain{chips.data(), symbols, false, nullptr, false, false};
    ud::detector(code).detect(plain, bits.data());
    ud::soft_detector(code, "fast").detect(plain, llrs.data(), 0.1);
    show("noiseless", bits, llrs[1] > 0);
}

void fades()
{
    ud::fading_options named;
    named.common_gain = false;
    named.block_symbols = 2;
    named.doppler = 0.01;
    named.power_control_db = 10;
    named.rician_k = 1;
    named.powers_db = {0, -3};
    named.estimate_error = 0.01;
    ud::fading first(2, named, 3), second(2, {true, 1, 0, {}, 0, {}, 0}, 3);
    for (int symbol = 0; symbol < 3; symbol++)
        first.advance(), second.advance();
    show("fading", first.gains(), first.reported(), second.gains());
}

void blocks(const ud::code& code)
{
    const ud::spreader::sptr spreader = ud::spreader::make(code);
    show_ports("spreader", spreader);
    show_ports("spreader_apart", ud::spreader::make(code, {0, 2}, false, "complex"));

    const ud::awgn_channel::sptr awgn = ud::awgn_channel::make(code, 5);
    const ud::rayleigh_channel::sptr rayleigh = ud::rayleigh_channel::make(code, 5);
    const ud::multipath_channel::sptr multipath = ud::multipath_channel::make(code, 5);
    show_level("awgn_level", awgn);
    show_level("rayleigh_level", rayleigh);
    show_level("multipath_level", multipath);
    show_ports("awgn", ud::awgn_channel::make(code, 5, 1, "complex"));
    show_ports("rayleigh", ud::rayleigh_channel::make(code, 5, 1, ud::fading_options{}));
    show_ports("multipath", ud::multipath_channel::make(code, 5, 2, false, {}));

    const ud::channel_taps::sptr taps = ud::channel_taps::make(code);
    const ud::precoder::sptr precoder = ud::precoder::make(code);
    show_ports("taps", taps);
    show_ports("two_taps", ud::channel_taps::make(code, {0, -3}, 2, 0.01, 1));
    show_ports("precoder", precoder);
    show_ports("limited_precoder", ud::precoder::make(code, 2, 10, 6));

    const ud::despreader::sptr hard = ud::despreader::make(code);
    const ud::soft_despreader::sptr soft = ud::soft_despreader::make(code, 0.5);
    for (ud::despreader_base* each : std::vector<ud::despreader_base*>{hard.get(), soft.get()}) {
        each->set_gains({gr_complex(2, 0)});
        each->set_noise_var(0.3);
    }
    show("despreaders", hard->symbols(), hard->unresolved(), soft->invalid());
    show_ports("hard", ud::despreader::make(code, "ml", {}, true, 0.5, 100, "complex"));
    show_ports("soft", ud::soft_despreader::make(code, 0.5, {}, true, "complex", "fast"));

    const ud::ber_sink::sptr sink = ud::ber_sink::make(code, 2, 10, 100, {"a", "b"}, 1, false);
    sink->reset();
    show_ports("sink", ud::ber_sink::make(code));
    show("sink_counts", sink->bits(), sink->errors(), sink->symbol_errors(1), sink->unresolved(1),
         sink->ber(1), sink->interval(), sink->user_ber(1), sink->user_interval().size(),
         sink->summary(1).empty(), sink->report().empty());
}

} // namespace

int main()
{
    const std::vector<std::string> targets = ud::simd_targets();
    ud::set_simd_target(targets.front());
    show("simd", ud::simd_target() == targets.front());
    codes();
    arrays(ud::code::standard(8));
    fades();
    blocks(ud::code::standard(8));
}
