// SPDX-License-Identifier: GPL-3.0-or-later
// Batches of symbols in fading, with some spoilt. The others must come out as they do unspoilt.

#include "fuzzing.h"
#include "model/gain_reader.h"

#include <gnuradio/ud_cdma/modulator.h>

namespace gr::ud_cdma {
namespace {

using complex = std::complex<float>;

/// Random words, through random gains, in noise of a known variance.
struct batch {
    explicit batch(dice& pick)
    {
        points = {pick.below(4) ? 2 : 1, pick.below(4) ? 1 : 2};
        form.symbols = 1 + pick.below(40);
        form.complex_chips = points.axes == 2 || pick.below(4);
        form.antennas = 1 + pick.below(3);
        form.gain_per_user = true;
        form.gain_per_symbol = pick.below(8);
        form.gain_per_chip = pick.below(4);
        // With many more bits than real dimensions, the sanitized search takes seconds.
        const code whole = code::standard(4 << pick.below(pick.below(8) ? 2 : 3));
        const int dimensions = whole.chips() * form.antennas * (1 + form.complex_chips);
        const int most = std::min(whole.users(), (dimensions + 10) / points.bits());
        spreading = code::standard(whole.chips(), most - pick.below(2) * pick.below(most));
        bits = spreading.users() * points.bits();
        floats = dimensions;
        noise_var = std::array{1e-6f, 0.01f, 0.1f, bits > 26 ? 0.1f : 1.f}[pick.below(4)];

        gain_floats =
            2 * form.antennas * (form.gain_per_chip ? whole.chips() : 1) * spreading.users();
        gains = pick.normals(gain_floats * (form.gain_per_symbol ? form.symbols : 1), 0.7f);
        priors = pick.normals(pick.below(3) ? 0 : form.symbols * bits, 1);
        sent = pick.bits(form.symbols * bits);
        chips = pick.normals(form.symbols * floats, std::sqrt(noise_var));
        for (size_t symbol = 0; symbol < form.symbols; ++symbol) {
            const std::vector<float> clean = heard(symbol, sent);
            for (size_t i = 0; i < floats; ++i)
                chips[symbol * floats + i] += clean[i];
        }
    }

    received input() const
    {
        received all = form;
        all.chips = chips.data();
        all.gains = reinterpret_cast<const complex*>(gains.data());
        all.priors = priors.empty() ? nullptr : priors.data();
        return all;
    }

    /// What one of `words` gives without noise.
    std::vector<float> heard(size_t symbol, std::vector<uint8_t> words) const
    {
        uint8_t* signs = &words[symbol * bits];
        points.relabel(signs, bits);
        const received all = input();
        const gain_reader gain(spreading, all);
        std::vector<float> clean;
        for (int antenna = 0; antenna < form.antennas; ++antenna) {
            for (int chip = 0; chip < spreading.chips(); ++chip) {
                complex sum = 0;
                for (size_t bit = 0; bit < bits; ++bit) {
                    const int user = bit / points.bits();
                    sum += gain(symbol, antenna, chip, user) * points.weight(bit % points.bits()) *
                           float(spreading.at(chip, user) * (2 * signs[bit] - 1));
                }
                clean.push_back(sum.real());
                if (form.complex_chips)
                    clean.push_back(sum.imag());
            }
        }
        return clean;
    }

    double distance(size_t symbol, const std::vector<uint8_t>& words) const
    {
        double sum = 0;
        const float* chip = &chips[symbol * floats];
        for (float clean : heard(symbol, words))
            sum += std::pow(*chip++ - clean, 2);
        return sum;
    }

    /// Spoils the chips, gains or priors of a few symbols, and returns a flag for each symbol.
    std::vector<bool> spoil(dice& pick)
    {
        std::vector<bool> is_spoilt(form.symbols);
        for (int left = 1 + pick.below(3); left > 0; --left) {
            const size_t symbol = pick.below(form.symbols), part = pick.below(4);
            is_spoilt[symbol] = true;
            if (part == 0 && form.gain_per_symbol)
                pick.spoil(&gains[symbol * gain_floats], gain_floats);
            else if (part == 1 && !priors.empty())
                pick.spoil(&priors[symbol * bits], bits);
            else
                pick.spoil(&chips[symbol * floats], floats);
        }
        return is_spoilt;
    }

    code spreading;
    modulation points;
    received form;
    size_t bits, floats, gain_floats; // of one symbol
    float noise_var;
    std::vector<float> chips, gains, priors;
    std::vector<uint8_t> sent;
};

void decide(dice& pick, batch given)
{
    const std::string name = given.bits <= 16 && pick.below(2) ? "ml" : "fda-plus";
    const auto run = [&, tries = pick.below(2) && given.bits <= 26 ? 0 : 1 + pick.below(64)] {
        std::vector<uint8_t> bits(given.sent.size(), 9), flags(given.form.symbols, 9);
        detector(given.spreading, name, name == "ml" ? 0 : tries, given.points)
            .detect(given.input(), bits.data(), given.noise_var, flags.data());
        require(*std::max_element(bits.begin(), bits.end()) <= 1, "bits are 0 or 1");
        require(*std::max_element(flags.begin(), flags.end()) <= 1, "each symbol has its flag");
        return std::pair(bits, flags);
    };
    const auto [bits, unresolved] = run();
    for (size_t symbol = 0; name == "ml" && symbol < given.form.symbols; ++symbol)
        require(unresolved[symbol] || !given.priors.empty() ||
                    given.distance(symbol, bits) < given.distance(symbol, given.sent) + 1e-3,
                "the word of ml is no farther than the one sent");

    const std::vector<bool> is_spoilt = given.spoil(pick);
    const auto [later_bits, later_unresolved] = run();
    for (size_t i = 0; i < bits.size(); ++i) {
        const size_t symbol = i / given.bits;
        require(is_spoilt[symbol] || bits[i] == later_bits[i] ||
                    (unresolved[symbol] && later_unresolved[symbol]),
                "a bad symbol changes no other's resolved word");
    }
}

void soften(dice& pick, batch given)
{
    const int methods = given.bits <= 10 ? 3 : given.bits <= 18 ? 2 : 1;
    const auto run = [&, method = std::array{"mmse-pic", "fast", "exact"}[pick.below(methods)]] {
        std::vector<float> llrs(given.sent.size(), NAN);
        soft_detector(given.spreading, method, given.points)
            .detect(given.input(), llrs.data(), given.noise_var);
        require(all_finite(llrs), "LLRs are finite");
        return llrs;
    };
    const std::vector<float> llrs = run();
    const std::vector<bool> is_spoilt = given.spoil(pick);
    const std::vector<float> later = run();
    for (size_t i = 0; i < llrs.size(); ++i)
        require(is_spoilt[i / given.bits] || llrs[i] == later[i],
                "a bad symbol changes no other's LLRs");
}

} // namespace

void exercise_a_dense_batch(dice& pick)
{
    const auto job = pick.below(2) ? decide : soften;
    job(pick, batch(pick));
}

} // namespace gr::ud_cdma
