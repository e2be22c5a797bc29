// SPDX-License-Identifier: GPL-3.0-or-later
// The log-likelihood tables of a factor graph, with a symbol in each lane. Highway includes this
// once for each target.

#if defined(UD_CDMA_TABLES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UD_CDMA_TABLES_INL_H
#undef UD_CDMA_TABLES_INL_H
#else
#define UD_CDMA_TABLES_INL_H
#endif

#include "model/gain_reader.h"
#include "model/sorter.h"

#include <gnuradio/ud_cdma/factor_graph.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
namespace {
using namespace hwy::HWY_NAMESPACE;

using Doubles = CappedTag<double, widest_vector / 2>;
using Vector = Vec<Doubles>;
using factor = factor_graph::factor;

// Over the power that arrives; with no noise, the nearest word then wins.
constexpr double least_noise = 1e-9;

HWY_INLINE Vector all(double value) { return Set(Doubles(), value); }

/// Rows that are one vector wide.
class rows
{
public:
    explicit rows(size_t count) : d_values(count * Lanes(Doubles())) {}
    Vector operator[](size_t row) const
    {
        return Load(Doubles(), &d_values[row * Lanes(Doubles())]);
    }
    void set(size_t row, Vector value) { Store(value, Doubles(), &at(row, 0)); }
    double& at(size_t row, size_t lane) { return d_values[row * Lanes(Doubles()) + lane]; }

    /// Adds row `picks[i]` of `other` to row `first + i`.
    void add(size_t first, const rows& other, const uint32_t* picks, size_t count)
    {
        const Doubles d;
        const double* from = other.d_values.data();
        for (double* to = &at(first, 0); count--; to += Lanes(d))
            Store(Add(Load(d, to), Load(d, from + *picks++ * Lanes(d))), d, to);
    }

private:
    std::vector<double, vector_aligned<double>> d_values;
};

class likelihood_tables
{
public:
    likelihood_tables(const code& code, const factor_graph& graph, const received& input)
        : d_graph(graph), d_input(input), d_gains(code, input), d_chips(code.chips()),
          d_labels(graph.labels), d_energy(code.bit_energy()), d_tables(graph.entries),
          d_first(graph.largest), d_second(graph.largest), d_heard(2), d_scale(1),
          d_residual_of(graph.largest)
    {
    }

    /// Takes the next symbols, and returns how many of them are unusable.
    size_t load(size_t first, size_t count, double noise_var)
    {
        d_symbol = first;
        d_count = count;
        size_t unusable = 0;
        for (size_t lane = 0; lane < count; ++lane) {
            const double power = arriving_power(first + lane);
            d_scale.at(0, lane) = power ? -0.5 / std::max(noise_var, least_noise * power) : 0;
            unusable += !power;
        }
        for (const factor& each : d_graph.factors) {
            for (size_t i = 0; i < each.size; ++i)
                d_tables.set(each.first_entry + i, all(0));
            for (int antenna = 0; antenna < d_input.antennas; ++antenna)
                for (int chip : each.chips)
                    add_chip(each, antenna, chip);
            if (d_input.priors)
                add_priors(each);
        }
        return unusable;
    }

protected:
    bool usable(size_t lane) { return d_scale.at(0, lane) != 0; }

    /// That of a mean user, or 0 if the symbol is unusable.
    double arriving_power(size_t symbol) const
    {
        double power = d_gains.count ? 0 : d_energy;
        for (size_t i = 0; i < d_gains.count; ++i)
            power += std::norm(std::complex<double>(
                         d_input.gains[d_input.gain_per_symbol * symbol * d_gains.count + i])) *
                     d_energy / d_gains.count;
        const size_t floats = d_input.antennas * d_chips * (1 + d_input.complex_chips);
        const size_t bits = d_input.priors ? d_graph.users * d_graph.bits : 0;
        const float *chips = d_input.chips + symbol * floats,
                    *priors = d_input.priors + symbol * bits;
        const double most = huge_chip * std::sqrt(power);
        return std::isfinite(power) &&
                       std::all_of(chips, chips + floats,
                                   [&](float x) { return std::abs(x) <= most; }) &&
                       std::none_of(priors, priors + bits, [](float x) { return std::isnan(x); })
                   ? power
                   : 0;
    }

    /// Puts each lane's `number(symbol)` in d_heard, as a real and an imaginary row.
    template <typename Number>
    void gather(Number number)
    {
        for (size_t lane = 0; lane < d_count; ++lane) {
            const std::complex<float> value = usable(lane) ? number(d_symbol + lane) : 0;
            d_heard.at(0, lane) = value.real();
            d_heard.at(1, lane) = value.imag();
        }
    }

    /// Adds the log-likelihood of one chip, whose residuals grow by a digit for each user on it.
    void add_chip(const factor& each, size_t antenna, size_t chip)
    {
        gather([&](size_t symbol) {
            const size_t at = (symbol * d_input.antennas + antenna) * d_chips + chip;
            const float* chips = d_input.chips;
            return d_input.complex_chips ? std::complex(chips[2 * at], chips[2 * at + 1])
                                         : chips[at];
        });
        d_first.set(0, d_heard[0]);
        d_second.set(0, d_heard[1]);
        size_t size = 1, entries = 1;
        for (size_t user : each.users) {
            const auto* sent = &d_graph.codewords[(chip * d_graph.users + user) * d_labels];
            const bool sends = std::count(sent, sent + d_labels, 0.0f) < int(d_labels);
            for (size_t label = 1; label < d_labels; ++label)
                std::transform(
                    &d_residual_of[0], &d_residual_of[entries], &d_residual_of[label * entries],
                    [step = uint32_t(sends * label * size)](uint32_t i) { return i + step; });
            entries *= d_labels;
            if (!sends)
                continue;
            gather([&](size_t symbol) { return d_gains(symbol, antenna, chip, user); });
            for (size_t label = d_labels; label--;) {
                const Vector re = all(sent[label].real()), im = all(sent[label].imag());
                const Vector real = NegMulAdd(d_heard[1], im, Mul(d_heard[0], re));
                const Vector imaginary = MulAdd(d_heard[0], im, Mul(d_heard[1], re));
                for (size_t i = 0; i < size; ++i) {
                    d_first.set(label * size + i, Sub(d_first[i], real));
                    d_second.set(label * size + i, Sub(d_second[i], imaginary));
                }
            }
            size *= d_labels;
        }
        for (size_t i = 0; i < size; ++i)
            d_first.set(
                i, Mul(d_scale[0], MulAdd(d_first[i], d_first[i], Mul(d_second[i], d_second[i]))));
        d_tables.add(each.first_entry, d_first, d_residual_of.data(), entries);
    }

    /// A user's priors go into its first factor.
    void add_priors(const factor& each)
    {
        for (size_t digit = 0; digit < each.users.size(); ++digit) {
            const size_t user = each.users[digit], bits = d_graph.bits;
            for (size_t bit = 0; bit < bits && d_graph.edges_of[user][0] == each.first_edge + digit;
                 ++bit) {
                gather([&](size_t symbol) {
                    const float prior =
                        d_input.priors[(symbol * d_graph.users + user) * bits + bit];
                    return std::complex(std::clamp(prior, -tuning::max_prior, tuning::max_prior));
                });
                for (size_t i = 0, at = each.first_entry; i < each.size; ++i, ++at)
                    if (i >> ((digit + 1) * bits - 1 - bit) & 1)
                        d_tables.set(at, Add(d_tables[at], d_heard[0]));
            }
        }
    }

    const factor_graph& d_graph;
    const received& d_input;
    const gain_reader d_gains;
    const size_t d_chips, d_labels;
    const double d_energy;
    size_t d_symbol = 0, d_count = 0;
    rows d_tables;
    rows d_first, d_second, d_heard; // room to work in
    rows d_scale; // from a squared distance to a log-likelihood; 0 for an unusable symbol
    std::vector<uint32_t> d_residual_of; // each entry of a table
};

} // namespace
} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
