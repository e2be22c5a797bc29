// SPDX-License-Identifier: GPL-3.0-or-later
#include "filter/lane_filters.h"
#include "dsp/flush_denormals.h"

#include <cmath>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "filter/lane_filters.cc"
#include <hwy/foreach_target.h>

#include "filter/panels-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace panels;

/// Rounding acts as a change of the noise by at most 2^-24 of the signals' energy, trace(A V A').
/// Up to this ratio of the two, that is under 1%, and the LLRs are found to be within 0.1%.
constexpr float most_signal = 1 << 17;
/// Within these, no square leaves the range of single precision.
constexpr float most_noise = 1e6f, most_power = 1e24f;

/// One call of lane_filters::estimate.
class lane_batch
{
public:
    lane_batch(const linear_system& system, const uint32_t* symbols, lane_filters::memory& memory)
        : d_system(system), d_shape(system), d_symbols(symbols), d_memory(memory)
    {
        const size_t lanes = Lanes(Floats()), length = std::max(d_shape.rows, d_shape.unknowns);
        const auto vectors = {&d_common, &d_means,    &d_variances, &d_weights,    &d_residual,
                              &d_loads,  &d_excesses, &d_filtered,  &d_precisions, &d_unbias};
        memory.transposed.resize(std::max(2 * system.gains().count, length) * widest_vector);
        memory.matrix.resize(d_shape.size * d_shape.width * lanes);
        memory.factor.resize(triangle_row(d_shape.size) * lanes);
        memory.vectors.resize((vectors.size() + height) * length * lanes);
        d_matrix = {memory.matrix.data()};
        d_factor = {memory.factor.data()};
        d_panel = {memory.vectors.data()};
        for (entries* vector : vectors)
            *vector = std::exchange(d_panel, d_panel + length);
    }

    /// Finds the filters, and leaves -A means as the residual.
    void design(const estimates& values)
    {
        read(values.means, d_system.unknowns(), 0, d_shape.unknowns, d_means);
        read(values.variances, d_system.unknowns(), 1, d_shape.unknowns, d_variances);
        const auto in_range = read_gains();
        for (size_t k = 0; k < d_shape.unknowns; ++k) {
            d_variances.set(k, Max(d_variances[k], all(estimates::least_variance)));
            d_weights.set(k, d_shape.by_unknowns ? all(1) : Sqrt(d_variances[k]));
        }
        d_system.axes == 2             ? write_matrix<2, 2>()
        : d_system.input.complex_chips ? write_matrix<2, 1>()
                                       : write_matrix<1, 1>();
        const Vector signal = find_gram();
        d_memory.imprecise = all_but(And(in_range, Le(signal, Mul(noise(), all(most_signal)))));
        if (is_hopeless())
            return;
        factorise(d_factor, d_shape.size, d_loads, d_excesses);
        d_shape.by_unknowns ? find_precisions_by_unknowns() : find_precisions_by_rows();
    }

    void clear_residual() { fill(d_residual, d_shape.rows, 0); }

    bool is_hopeless() const { return d_memory.imprecise.count() == Lanes(Floats()); }

    /// Writes the estimates, and returns the lanes whose chips may be unusable.
    lane_filters::lane_set apply(const estimates& values)
    {
        read(d_system.input.chips, d_system.rows(), 0, d_system.rows(), d_filtered);
        Vector energy = all(0);
        for (size_t row = 0; row < d_system.rows(); ++row) {
            const Vector chip = Mul(d_filtered[row], scale());
            energy = MulAdd(chip, chip, energy);
            d_residual.set(row, Add(d_residual[row], chip));
        }
        d_shape.by_unknowns ? filter_by_unknowns() : filter_by_rows();
        for (size_t k = 0; k < d_system.unknowns(); ++k)
            d_filtered.set(k, MulAdd(d_precisions[k], d_means[k], Mul(d_filtered[k], d_unbias[k])));
        write(d_filtered, values.evidence);
        write(d_precisions, values.precisions);
        return all_but(Le(energy, all(d_system.most_chip * d_system.most_chip / 2)));
    }

private:
    Vector scale() const { return d_common[0]; }
    Vector noise() const { return d_common[1]; }

    static void fill(entries to, size_t count, float value)
    {
        std::fill(to.data, (to + count).data, value);
    }

    static lane_filters::lane_set all_but(Mask<Floats> lanes)
    {
        uint8_t bytes[8] = {};
        StoreMaskBits(Floats(), Not(lanes), bytes);
        return bytes[0] | bytes[1] << 8;
    }

    Vector transposed(size_t i) const
    {
        return Load(Floats(), d_memory.transposed.data() + i * widest_vector);
    }

    HWY_NOINLINE void transpose_in(const float* values, size_t count, const uint32_t* symbols)
    {
        transpose(values, count, symbols, d_memory.transposed.data());
    }

    /// Takes `count` values of each symbol, if there are any, and fills up to `end` with `absent`.
    void read(const float* values, size_t count, float absent, size_t end, entries to)
    {
        if (values)
            transpose_in(values, count, d_symbols);
        for (size_t i = 0; i < end; ++i)
            to.set(i, values && i < count ? transposed(i) : all(absent));
    }

    void write(entries from, float* values) const
    {
        const size_t count = d_system.unknowns(), lanes = Lanes(Floats());
        for (size_t lane = 0; lane < lanes; ++lane)
            for (size_t k = 0; k < count; ++k)
                values[d_symbols[lane] * count + k] = from.data[k * lanes + lane];
    }

    /// Transposes the gains, and sets the scale and the noise. True where those are in range.
    Mask<Floats> read_gains()
    {
        const received& input = d_system.input;
        const float one[2] = {1, 0};
        const uint32_t first[widest_vector] = {};
        const size_t count = std::max<size_t>(d_system.gains().count, 1);
        transpose_in(input.gains ? reinterpret_cast<const float*>(input.gains) : one, 2 * count,
                     d_system.gains().step ? d_symbols : first);
        Vector real = all(0), imaginary = all(0);
        for (size_t i = 0; i < 2 * count; i += 2) {
            real = MulAdd(transposed(i), transposed(i), real);
            imaginary = MulAdd(transposed(i + 1), transposed(i + 1), imaginary);
        }
        const Vector power = Div(input.complex_chips ? Add(real, imaginary) : real, all(count));
        const double energy = d_system.code.bit_energy() * input.antennas;
        const float noise_var = std::min<double>(d_system.noise_var / energy, 1e38);
        d_common.set(0, Div(all(1 / std::sqrt(energy)), Sqrt(power)));
        d_common.set(1, Max(Div(all(noise_var), power), all(d_system.least_noise)));
        return And(And(Ge(power, all(1 / most_power)), Le(power, all(most_power))),
                   Le(noise(), all(most_noise)));
    }

    size_t place(size_t row, size_t unknown) const
    {
        return d_shape.by_unknowns ? matrix_row(unknown, d_shape.width) + row * height
                                   : matrix_row(row, d_shape.width) + unknown * height;
    }

    /// A chip has `Parts` rows, and a user `Axes` unknowns. The column of Q is j times that of I.
    template <size_t Parts, size_t Axes>
    void write_matrix();

    /// Writes the matrix that is to be factorised and its loads. Returns the signals' energy.
    Vector find_gram();

    void find_precisions_by_rows();
    void find_precisions_by_unknowns();
    void filter_by_rows();
    void filter_by_unknowns();

    const linear_system& d_system;
    const lane_filters::shape d_shape;
    const uint32_t* const d_symbols;
    lane_filters::memory& d_memory;
    entries d_matrix, d_factor, d_panel;
    entries d_common;                        // the scale and the noise
    entries d_means, d_variances, d_weights; // the weights are those of the matrix's columns
    entries d_residual, d_loads, d_excesses;
    entries d_filtered, d_precisions, d_unbias; // the evidence is precision mean + filtered unbias
};

template <size_t Parts, size_t Axes>
void lane_batch::write_matrix()
{
    const code& code = d_system.code;
    const gain_reader gains = d_system.gains();
    const size_t users = code.users(), rows = d_system.rows();
    const size_t gain_step = gains.count && gains.users > 1 ? 2 : 0;
    const size_t next_row = place(1, 0), next_axis = place(0, 1);
    const Vector unit = Mul(scale(), all(1 / std::sqrt(float(Axes))));
    const entries matrix = d_matrix, weights = d_weights, means = d_means;
    const bool is_complex = Parts == 2 && code.is_complex();
    for (size_t row = 0; row < rows; row += Parts) {
        const size_t antenna = row / Parts / code.chips(), chip = row / Parts % code.chips();
        size_t gain = 2 * (antenna * gains.chips + chip % gains.chips) * gains.users;
        gain = gains.count ? gain : 0;
        const float* own = code.real_row(chip);
        Vector real = all(0), imaginary = all(0); // of -A means
        for (size_t user = 0, k = 0; user < users; ++user, k += Axes, gain += gain_step) {
            const Vector entry = Mul(unit, all(own[user]));
            Vector a = Mul(entry, transposed(gain)), b = Mul(entry, transposed(gain + 1));
            if (is_complex) {
                const Vector turned = Mul(unit, all(code.entry(chip, user).imag()));
                a = NegMulAdd(turned, transposed(gain + 1), a);
                b = MulAdd(turned, transposed(gain), b);
            }
            const entries to = matrix + place(row, k);
            to.set(0, Mul(a, weights[k]));
            real = NegMulAdd(a, means[k], real);
            if constexpr (Parts == 2) {
                to.set(next_row, Mul(b, weights[k]));
                imaginary = NegMulAdd(b, means[k], imaginary);
            }
            if constexpr (Axes == 2) {
                to.set(next_axis, Neg(Mul(b, weights[k + 1])));
                to.set(next_axis + next_row, Mul(a, weights[k + 1]));
                real = MulAdd(b, means[k + 1], real);
                imaginary = NegMulAdd(a, means[k + 1], imaginary);
            }
        }
        d_residual.set(row, real);
        if constexpr (Parts == 2)
            d_residual.set(row + 1, imaginary);
    }
    for (size_t row = 0; row < d_shape.rows; ++row)
        for (size_t k = row < rows ? users * Axes : 0; k < d_shape.unknowns; ++k)
            matrix.set(place(row, k), all(0));
}

Vector lane_batch::find_gram()
{
    // With I and Q, A'A is the real form of a complex matrix, which the real parts' rows give.
    const bool is_complex = d_shape.by_unknowns && d_system.axes == 2;
    gram(d_matrix, d_shape.size, d_shape.width, is_complex ? 2 : 1, d_factor);
    for (size_t row = 0; is_complex && row < d_shape.size; row += 2) {
        for (size_t column = 0; column <= row; column += 2) {
            const entries block = d_factor + triangle_row(row) + column * height;
            const Vector real = Add(block[0], block[height + 1]);
            const Vector imaginary = Sub(block[1], block[height]);
            block.set(0, real);
            block.set(1, imaginary);
            block.set(height, Neg(imaginary));
            block.set(height + 1, real);
        }
    }
    Vector signal = all(0);
    for (size_t i = 0; i < d_shape.size; ++i) {
        const Vector variance = d_shape.by_unknowns ? d_variances[i] : all(1);
        signal = MulAdd(d_factor[triangle_row(i) + i * height], variance, signal);
        d_loads.set(i, Div(noise(), variance));
    }
    return signal;
}

/// With b a column of A V^1/2, v q is |L^-1 b|^2, and the precision is q / (1 - v q).
void lane_batch::find_precisions_by_rows()
{
    const size_t width = d_shape.width;
    for (size_t first = 0; first < d_shape.unknowns; first += height) {
        const entries columns = d_matrix + first * height;
        const auto given = [&](size_t row, size_t k)
                               HWY_ATTR { return columns[matrix_row(row, width) + k * height]; };
        substitute(d_factor, 0, d_shape.size, given, d_panel);
        energies(d_panel, d_shape.size, d_precisions + first);
    }
    for (size_t k = 0; k < d_shape.unknowns; ++k) {
        const Vector share = d_precisions[k];
        const Vector unbias = Div(all(1), Mul(d_variances[k], Sub(all(1), share)));
        d_precisions.set(k, Mul(share, unbias));
        d_unbias.set(k, Neg(Mul(unbias, d_weights[k])));
    }
}

/// An unknown's posterior variance is noise_var (1 + t) / pivot, where 1 + t is the energy of its
/// column of L^-1, scaled to begin with 1. The precision is the reciprocal of that, less 1 / v.
void lane_batch::find_precisions_by_unknowns()
{
    for (size_t first = 0; first < d_shape.size; first += height) {
        const auto given = [&](size_t row, size_t k) HWY_ATTR {
            return row == first + k ? Sqrt(Add(d_excesses[row], d_loads[row])) : all(0);
        };
        substitute(d_factor, first, d_shape.size, given, d_panel);
        for (size_t k = 0; k < height; ++k)
            d_panel.set((first + k) * height + k, all(0));
        energies(d_panel + first * height, d_shape.size - first, d_precisions + first);
    }
    for (size_t k = 0; k < d_shape.size; ++k) {
        const Vector t = d_precisions[k], share = Div(all(1), MulAdd(noise(), t, noise()));
        d_precisions.set(k, Mul(Max(NegMulAdd(d_loads[k], t, d_excesses[k]), all(0)), share));
        d_unbias.set(k, Mul(Add(d_excesses[k], d_loads[k]), share));
    }
}

void lane_batch::filter_by_rows()
{
    solve(d_factor, d_shape.size, d_residual);
    fill(d_filtered, d_shape.width, 0);
    for (size_t top = 0; top < d_shape.size; top += height)
        subtract_rows(d_matrix + top * d_shape.width, d_shape.width, d_residual + top, d_filtered);
}

void lane_batch::filter_by_unknowns()
{
    for (size_t top = 0; top < d_shape.size; top += height) {
        Vector matched[height];
        times_vector(d_matrix + top * d_shape.width, d_shape.width, d_residual, matched);
        for (size_t k = 0; k < height; ++k)
            d_filtered.set(top + k, matched[k]);
    }
    solve(d_factor, d_shape.size, d_filtered);
}

lane_filters::lane_set estimate_in_lanes(const linear_system& system, const uint32_t* symbols,
                                         const estimates& values, bool same_filters,
                                         lane_filters::memory& memory)
{
    lane_batch batch(system, symbols, memory);
    batch.clear_residual();
    if (!same_filters)
        batch.design(values);
    return batch.is_hopeless() ? memory.imprecise : memory.imprecise | batch.apply(values);
}

size_t filter_lanes() { return Lanes(Floats()); }

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(estimate_in_lanes);
HWY_EXPORT(filter_lanes);

lane_filters::shape::shape(const linear_system& system)
    : rows((system.rows() + 3) / 4 * 4), unknowns((system.unknowns() + 3) / 4 * 4)
{
    // The products in the Gram matrix, the factor and the substitutions.
    const double m = rows, n = unknowns;
    by_unknowns = n * n * (m / 2 / system.axes + n / 3) < m * m * (n + m / 6);
    size = by_unknowns ? unknowns : rows;
    width = by_unknowns ? rows : unknowns;
}

size_t lane_filters::lanes() { return HWY_DYNAMIC_DISPATCH(filter_lanes)(); }

bool lane_filters::takes(const linear_system& system)
{
    const shape own(system);
    return own.size <= 256 && own.size * own.width <= 1 << 18;
}

lane_filters::lane_set lane_filters::estimate(const linear_system& system, const uint32_t* symbols,
                                              const estimates& values, bool same_filters)
{
    [[maybe_unused]] const flush_denormals guard;
    return HWY_DYNAMIC_DISPATCH(estimate_in_lanes)(system, symbols, values, same_filters, d_memory);
}

} // namespace gr::ud_cdma
#endif
