// SPDX-License-Identifier: GPL-3.0-or-later
// Spreads one symbol by hand. Prints the bits that the library finds in it, and a block's rate.
#include <gnuradio/ud_cdma/despreader.h>
#include <gnuradio/ud_cdma/detector.h>

#include <iostream>

int main()
{
    const auto code = gr::ud_cdma::code::standard(8);
    const std::string sent = "1011001110001";

    std::vector<float> chips(code.chips());
    for (int chip = 0; chip < code.chips(); chip++)
        for (int user = 0; user < code.users(); user++)
            chips[chip] += code.at(chip, user) * (sent[user] == '1' ? 1 : -1);

    std::vector<uint8_t> bits(code.users());
    gr::ud_cdma::detector(code, "fda-plus").detect({chips.data(), 1}, bits.data());
    for (const int bit : bits)
        std::cout << bit;
    std::cout << ' ' << gr::ud_cdma::despreader::make(code)->relative_rate() << '\n';
}
