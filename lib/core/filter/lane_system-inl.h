// SPDX-License-Identifier: GPL-3.0-or-later
// Moves symbols into lanes, and their results out. Highway includes this once for each target.

#if defined(UD_CDMA_LANE_SYSTEM_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UD_CDMA_LANE_SYSTEM_INL_H
#undef UD_CDMA_LANE_SYSTEM_INL_H
#else
#define UD_CDMA_LANE_SYSTEM_INL_H
#endif

#include "filter/lane_filters.h"
#include "filter/panels-inl.h"

#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE::panels {

HWY_NOINLINE void transpose_in(const float* values, size_t count, const uint32_t* symbols,
                               float* rows)
{
    transpose(values, count, symbols, rows, 0); // a prefetcher does better
}

/// A linear system with a symbol in each lane.
template <typename Real>
class lane_system
{
public:
    using Tag = Reals<Real>;
    using Vector = Vec<Tag>;

    lane_system(const linear_system& system, const uint32_t* symbols, aligned_floats& scratch)
        : d_system(system), d_gains(system.gains()), d_symbols(symbols)
    {
        const size_t most =
            std::max({2 * d_gains.count, system.rows(), system.unknowns(), size_t(2)});
        scratch.resize(most * widest_vector);
        d_transposed = scratch.data();
    }

    /// Takes `count` values of each symbol, if there are any, and fills up to `end` with `absent`.
    void read(const float* values, size_t count, float absent, size_t end, entries<Real> to) const
    {
        if (values)
            transpose_in(values, count, d_symbols, d_transposed);
        for (size_t i = 0; i < end; ++i)
            to.set(i, values && i < count ? transposed(i) : all<Real>(absent));
    }

    /// Gives out a value for each unknown.
    void write(entries<Real> from, float* values) const
    {
        const size_t count = d_system.unknowns(), lanes = Lanes(Tag());
        for (size_t lane = 0; lane < lanes; ++lane)
            for (size_t k = 0; k < count; ++k)
                values[d_symbols[lane] * count + k] = from.data[k * lanes + lane];
    }

    /// Takes the gains, which last until the next `read`. Returns their mean power.
    Vector read_gains() const
    {
        const received& input = d_system.input;
        const float one[2] = {1, 0};
        const uint32_t first[widest_vector] = {};
        const size_t count = std::max<size_t>(d_gains.count, 1);
        transpose_in(input.gains ? reinterpret_cast<const float*>(input.gains) : one, 2 * count,
                     d_gains.step ? d_symbols : first, d_transposed);
        Vector real = all<Real>(0), imaginary = real;
        for (size_t i = 0; i < 2 * count; i += 2) {
            real = MulAdd(transposed(i), transposed(i), real);
            imaginary = MulAdd(transposed(i + 1), transposed(i + 1), imaginary);
        }
        return Div(input.complex_chips ? Add(real, imaginary) : real, all<Real>(count));
    }

    /// For the gains of the symbols that follow these.
    prefetcher next_gains() const
    {
        const auto gains_of = [&](size_t symbol) {
            symbol = std::min(symbol, d_system.input.symbols);
            return reinterpret_cast<const char*>(d_system.input.gains + symbol * d_gains.step);
        };
        const size_t next = d_symbols[Lanes(Tag()) - 1] + 1;
        return {gains_of(next), gains_of(next + Lanes(Tag()))};
    }

    /// From the gains times `scale`, writes the matrix as `shape` has it, with a weight for each
    /// column of A. Writes -A means to `residual`.
    void write_matrix(const lane_filters::shape& shape, Vector scale, entries<Real> weights,
                      entries<Real> means, entries<Real> matrix, entries<Real> residual) const
    {
        const size_t parts = 1 + d_system.input.complex_chips, rows = d_system.rows();
        const Vector unit = Mul(scale, all<Real>(1 / std::sqrt(d_system.axes)));
        const auto write = d_system.axes == 2 ? &lane_system::write_chip<2, 2>
                           : parts == 2       ? &lane_system::write_chip<2, 1>
                                              : &lane_system::write_chip<1, 1>;
        for (size_t row = 0; row < rows; row += parts)
            (this->*write)(shape, row, unit, weights, means, matrix, residual);
        for (size_t row = 0; row < shape.rows; ++row)
            for (size_t k = row < rows ? d_system.unknowns() : 0; k < shape.unknowns; ++k)
                matrix.set(place(shape, row, k), all<Real>(0));
    }

private:
    Vector transposed(size_t i) const { return transposed(d_transposed, i); }

    static HWY_INLINE Vector transposed(const float* values, size_t i)
    {
        const auto own = Load(Rebind<float, Tag>(), values + i * widest_vector);
        if constexpr (std::is_same_v<Real, float>)
            return own;
        else
            return PromoteTo(Tag(), own);
    }

    static size_t place(const lane_filters::shape& shape, size_t row, size_t unknown)
    {
        return shape.by_unknowns ? matrix_row(unknown, shape.width) + row * height
                                 : matrix_row(row, shape.width) + unknown * height;
    }

    /// A chip has `Parts` rows, and a user `Axes` unknowns. The column of Q is j times that of I.
    template <size_t Parts, size_t Axes>
    void write_chip(const lane_filters::shape shape, size_t row, Vector unit, entries<Real> weights,
                    entries<Real> means, entries<Real> matrix, entries<Real> residual) const
    {
        const code& code = d_system.code;
        const size_t antenna = row / Parts / code.chips(), chip = row / Parts % code.chips();
        const size_t first = (antenna * d_gains.chips + chip % d_gains.chips) * d_gains.users;
        const float* gain = d_transposed + (d_gains.count ? 2 * first * widest_vector : 0);
        const size_t step = d_gains.count && d_gains.users > 1 ? 2 * widest_vector : 0;
        const size_t users = code.users(), next_row = place(shape, 1, 0),
                     next_axis = place(shape, 0, 1);
        const bool is_complex = Parts == 2 && code.is_complex();
        const float* const own = code.real_row(chip);
        Vector real = all<Real>(0), imaginary = real;
        for (size_t user = 0, k = 0; user < users; ++user, k += Axes, gain += step) {
            const Vector entry = Mul(unit, all<Real>(own[user]));
            Vector a = Mul(entry, transposed(gain, 0)), b = Mul(entry, transposed(gain, 1));
            if (is_complex) {
                const Vector turned = Mul(unit, all<Real>(code.entry(chip, user).imag()));
                a = NegMulAdd(turned, transposed(gain, 1), a);
                b = MulAdd(turned, transposed(gain, 0), b);
            }
            const entries<Real> to = matrix + place(shape, row, k);
            const Vector weight = weights[k], mean = means[k];
            to.set(0, Mul(a, weight));
            real = NegMulAdd(a, mean, real);
            if constexpr (Parts == 2) {
                to.set(next_row, Mul(b, weight));
                imaginary = NegMulAdd(b, mean, imaginary);
            }
            if constexpr (Axes == 2) {
                const Vector q_weight = weights[k + 1], q_mean = means[k + 1];
                to.set(next_axis, Neg(Mul(b, q_weight)));
                to.set(next_axis + next_row, Mul(a, q_weight));
                real = MulAdd(b, q_mean, real);
                imaginary = NegMulAdd(a, q_mean, imaginary);
            }
        }
        residual.set(row, real);
        if constexpr (Parts == 2)
            residual.set(row + 1, imaginary);
    }

    const linear_system& d_system;
    const gain_reader d_gains;
    const uint32_t* const d_symbols;
    float* d_transposed;
};

} // namespace gr::ud_cdma::HWY_NAMESPACE::panels
HWY_AFTER_NAMESPACE();

#endif
