// SPDX-License-Identifier: GPL-3.0-or-later
// The part of `code` that differs for a codebook.

#include "model/checks.h"

#include <gnuradio/ud_cdma/code.h>

namespace gr::ud_cdma {

code code::from_codebook(const std::vector<entries>& codewords)
{
    const size_t size = codewords.empty() ? 0 : codewords[0].size();
    if (size < 2 || size > 16 || size & (size - 1))
        refuse("codewords for each user", size, "must be 2, 4, 8 or 16");
    const size_t users = codewords[0][0].size();
    entries amplitudes(codewords.size(), std::vector<std::complex<double>>(users));
    bool any_complex = false;
    for (size_t chip = 0; chip < codewords.size(); ++chip) {
        in_range("codewords on a chip", codewords[chip].size(), size, size);
        for (const auto& row : codewords[chip]) {
            in_range("users on a chip", row.size(), users, users);
            for (size_t user = 0; user < users; ++user) {
                auto& amplitude = amplitudes[chip][user];
                amplitude = std::hypot(amplitude.real(), std::abs(row[user]) / std::sqrt(size));
                any_complex |= row[user].imag() != 0;
            }
        }
    }
    code book = from_entries(amplitudes);
    book.d_imaginary.resize(any_complex ? codewords.size() * users : 0);
    book.d_structure = nullptr;
    book.d_codewords = std::make_shared<std::vector<entries>>(codewords);
    return book;
}

modulation code::points(modulation given) const
{
    if (!d_codewords)
        return given;
    const modulation own = {1, __builtin_ctz(d_codewords->front().size())};
    if (given.axes != 1 || (given.axis_bits != 1 && given.axis_bits != own.axis_bits))
        refuse("bits of the modulation", given.bits(), "a codebook is its own: leave it at bpsk");
    return own;
}

std::complex<float> code::sent(int chip, int user, unsigned label, modulation points) const
{
    if (d_codewords)
        return std::complex<float>((*d_codewords)[chip][label][user]);
    uint8_t word[4] = {};
    for (int bit = 0; bit < points.bits(); ++bit)
        word[bit] = label >> (points.bits() - 1 - bit) & 1;
    points.relabel(word, sizeof word);
    std::complex<float> point;
    for (int bit = 0; bit < points.bits(); ++bit)
        point += points.weight(bit) * (2.0f * word[bit] - 1);
    return point * entry(chip, user);
}

} // namespace gr::ud_cdma
