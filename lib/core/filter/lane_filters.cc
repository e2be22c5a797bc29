// SPDX-License-Identifier: GPL-3.0-or-later
#include "filter/lane_filters.h"
#include "dsp/flush_denormals.h"

#include <gnuradio/ud_cdma/loop_tuning.h>

#include <limits>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "filter/lane_filters.cc"
#include <hwy/foreach_target.h>

#include "filter/lane_system-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace panels;

/// What lanes of one precision take.
struct lane_limits {
    double signal; // over the noise, of the strongest on the Gram matrix's diagonal
    double noise;  // once scaled
    double power;  // of the gains, or its reciprocal
};

/// Rounding acts as a change of the noise by about 2^-23 of that signal, so by up to 0.1%. Within
/// the other two, no square leaves the range of single precision.
constexpr lane_limits of_floats = {1 << 13, 1e6, 1e24};
/// Any gains that single precision holds.
constexpr lane_limits of_doubles = {INFINITY, INFINITY, 1e78};

/// One call of lane_filters::estimate.
template <typename Real>
class lane_batch
{
public:
    lane_batch(const linear_system& system, const uint32_t* symbols, lane_filters::memory& memory)
        : d_system(system), d_shape(system), d_lanes(system, symbols, memory.transposed),
          d_imprecise(memory.imprecise)
    {
        const auto vectors = {&d_common, &d_means,    &d_variances, &d_weights,    &d_residual,
                              &d_loads,  &d_excesses, &d_filtered,  &d_precisions, &d_unbias};
        const size_t length = std::max(d_shape.rows, d_shape.unknowns);
        const size_t matrix = d_shape.size * d_shape.width, factor = triangle_row(d_shape.size);
        auto& room = std::get<std::is_same_v<Real, double>>(memory.entries);
        room.resize((matrix + factor + (vectors.size() + height) * length) * Lanes(Tag()));
        d_matrix = {room.data()};
        d_factor = d_matrix + matrix;
        d_panel = d_factor + factor;
        for (entries<Real>* vector : vectors)
            *vector = std::exchange(d_panel, d_panel + length);
    }

    lane_filters::lane_set estimate(const estimates& values, bool same_filters)
    {
        d_residual.clear(d_shape.rows);
        if (!same_filters)
            design(values);
        return is_hopeless() ? d_imprecise : d_imprecise | apply(values);
    }

private:
    using Tag = Reals<Real>;
    using Vector = Vec<Tag>;
    static constexpr lane_limits most = std::is_same_v<Real, float> ? of_floats : of_doubles;

    static Vector all(double value) { return panels::all<Real>(value); }
    Vector scale() const { return d_common[0]; }
    Vector noise() const { return d_common[1]; }
    bool is_hopeless() const { return d_imprecise.count() == Lanes(Tag()); }

    static lane_filters::lane_set all_but(Mask<Tag> lanes)
    {
        uint8_t bytes[8] = {};
        StoreMaskBits(Tag(), Not(lanes), bytes);
        return bytes[0] | bytes[1] << 8;
    }

    /// Finds the filters, and leaves -A means as the residual.
    void design(const estimates& values)
    {
        d_lanes.read(values.means, d_system.unknowns(), 0, d_shape.unknowns, d_means);
        d_lanes.read(values.variances, d_system.unknowns(), 1, d_shape.unknowns, d_variances);
        for (size_t k = 0; k < d_shape.unknowns; ++k) {
            d_variances.set(k, Max(d_variances[k], all(estimates::least_variance)));
            d_weights.set(k, d_shape.by_unknowns ? all(1) : Sqrt(d_variances[k]));
        }
        const auto in_range = set_scale(d_lanes.read_gains());
        d_lanes.write_matrix(d_shape, scale(), d_weights, d_means, d_matrix, d_residual);
        const Vector signal = find_gram();
        d_imprecise = all_but(And(in_range, Le(signal, Mul(noise(), all(most.signal)))));
        if (is_hopeless())
            return;
        prefetcher next = d_lanes.next_gains();
        factorise(d_factor, d_shape.size, d_loads, d_excesses, next);
        d_shape.by_unknowns ? find_precisions_by_unknowns(next) : find_precisions_by_rows(next);
    }

    /// Writes the estimates, and returns the lanes whose chips may be unusable.
    lane_filters::lane_set apply(const estimates& values)
    {
        const size_t rows = d_system.rows();
        d_lanes.read(d_system.input.chips, rows, 0, rows, d_filtered);
        Vector energy = all(0);
        for (size_t row = 0; row < rows; ++row) {
            const Vector chip = Mul(d_filtered[row], scale());
            energy = MulAdd(chip, chip, energy);
            d_residual.set(row, Add(d_residual[row], chip));
        }
        d_shape.by_unknowns ? filter_by_unknowns() : filter_by_rows();
        for (size_t k = 0; k < d_shape.unknowns; ++k)
            d_filtered.set(k, MulAdd(d_precisions[k], d_means[k], Mul(d_filtered[k], d_unbias[k])));
        d_lanes.write(d_filtered, values.evidence);
        d_lanes.write(d_precisions, values.precisions);
        return all_but(Le(energy, all(double(d_system.most_chip) * d_system.most_chip / 2)));
    }

    /// Sets the scale and the noise for gains of this power. True where those are in range.
    Mask<Tag> set_scale(Vector power)
    {
        const double energy = d_system.code.bit_energy() * d_system.input.antennas;
        const Vector noise_var =
            all(std::min<double>(d_system.noise_var / energy, std::numeric_limits<Real>::max()));
        d_common.set(0, Div(all(1 / std::sqrt(energy)), Sqrt(power)));
        d_common.set(1, Clamp(Div(noise_var, power), all(d_system.least_noise),
                              all(loop_tuning::most_variance)));
        return And(And(Ge(power, all(1 / most.power)), Le(power, all(most.power))),
                   Le(noise(), all(most.noise)));
    }

    /// Writes the matrix that is to be factorised, and its loads. Returns the strongest signal.
    Vector find_gram()
    {
        // With I and Q, A'A is the real form of a complex matrix, which the real parts' rows give.
        const bool is_complex = d_shape.by_unknowns && d_system.axes == 2;
        gram(d_matrix, d_shape.size, d_shape.width, is_complex ? 2 : 1, d_factor);
        for (size_t row = 0; is_complex && row < d_shape.size; row += 2) {
            for (size_t column = 0; column <= row; column += 2) {
                const entries<Real> block = d_factor + triangle_row(row) + column * height;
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
            signal = Max(Mul(d_factor[triangle_row(i) + i * height], variance), signal);
            d_loads.set(i, Div(noise(), variance));
        }
        return signal;
    }

    /// With b a column of A V^1/2, v q is |L^-1 b|^2, and the precision is q / (1 - v q).
    void find_precisions_by_rows(prefetcher& next)
    {
        const size_t width = d_shape.width;
        for (size_t first = 0; first < d_shape.unknowns; first += height) {
            const entries<Real> columns = d_matrix + first * height;
            const auto given = [&](size_t row, size_t k) HWY_ATTR {
                return columns[matrix_row(row, width) + k * height];
            };
            substitute(d_factor, 0, d_shape.size, given, d_panel, next);
            energies(d_panel, d_shape.size, d_precisions + first);
        }
        for (size_t k = 0; k < d_shape.unknowns; ++k) {
            const Vector own = d_precisions[k];
            const Vector others = Max(Sub(all(1), own), all(loop_tuning::least_bias));
            const Vector unbias = Div(all(1), Mul(d_variances[k], others));
            d_precisions.set(k, Mul(own, unbias));
            d_unbias.set(k, Neg(Mul(unbias, d_weights[k]))); // as `filter_by_rows` subtracts
        }
    }

    /// An unknown's posterior variance is noise_var (1 + t) / pivot, where 1 + t is the energy of
    /// its column of L^-1, scaled to begin with 1. The precision is 1 over that, less 1 / v.
    void find_precisions_by_unknowns(prefetcher& next)
    {
        for (size_t first = 0; first < d_shape.size; first += height) {
            const auto given = [&](size_t row, size_t k) HWY_ATTR {
                return row == first + k ? Sqrt(Add(d_excesses[row], d_loads[row])) : all(0);
            };
            substitute(d_factor, first, d_shape.size, given, d_panel, next);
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

    void filter_by_rows()
    {
        const size_t width = d_shape.width;
        solve(d_factor, d_shape.size, d_residual);
        d_filtered.clear(width);
        for (size_t top = 0; top < d_shape.size; top += height)
            subtract_rows(d_matrix + top * width, width, d_residual + top, d_filtered);
    }

    void filter_by_unknowns()
    {
        for (size_t top = 0; top < d_shape.size; top += height) {
            Vector matched[height];
            times_vector(d_matrix + top * d_shape.width, d_shape.width, d_residual, matched);
            for (size_t k = 0; k < height; ++k)
                d_filtered.set(top + k, matched[k]);
        }
        solve(d_factor, d_shape.size, d_filtered);
    }

    const linear_system& d_system;
    const lane_filters::shape d_shape;
    const lane_system<Real> d_lanes;
    lane_filters::lane_set& d_imprecise;
    entries<Real> d_matrix, d_factor, d_panel;
    entries<Real> d_common;                        // the scale and the noise
    entries<Real> d_means, d_variances, d_weights; // the weights are those of A's columns
    entries<Real> d_residual, d_loads, d_excesses;
    entries<Real> d_filtered, d_precisions, d_unbias; // evidence: precision mean + filtered unbias
};

lane_filters::lane_set estimate_in_lanes(bool doubles, const linear_system& system,
                                         const uint32_t* symbols, const estimates& values,
                                         bool same_filters, lane_filters::memory& memory)
{
    return doubles ? lane_batch<double>(system, symbols, memory).estimate(values, same_filters)
                   : lane_batch<float>(system, symbols, memory).estimate(values, same_filters);
}

size_t filter_lanes(bool doubles) { return doubles ? Lanes(Reals<double>()) : Lanes(Floats()); }

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(estimate_in_lanes);
HWY_EXPORT(filter_lanes);

lane_filters::shape::shape(const linear_system& system)
{
    constexpr size_t height = HWY_NAMESPACE::panels::height;
    rows = (system.rows() + height - 1) / height * height;
    unknowns = (system.unknowns() + height - 1) / height * height;
    // Counts the products in the Gram matrix, the factor and the substitutions.
    const double m = rows, n = unknowns;
    by_unknowns = n * n * (m / 2 / system.axes + n / 3) < m * m * (n + m / 6);
    size = by_unknowns ? unknowns : rows;
    width = by_unknowns ? rows : unknowns;
}

size_t lane_filters::lanes() const
{
    return HWY_DYNAMIC_DISPATCH(filter_lanes)(d_precision == precision::doubles);
}

bool lane_filters::takes(const linear_system& system)
{
    // With AVX-512 the matrix then has 16 MB, and one symbol takes milliseconds, as it does alone.
    constexpr size_t most_size = 256, most_entries = 1 << 18;
    const shape own(system);
    return own.size <= most_size && own.size * own.width <= most_entries;
}

lane_filters::lane_set lane_filters::estimate(const linear_system& system, const uint32_t* symbols,
                                              const estimates& values, bool same_filters)
{
    [[maybe_unused]] const flush_denormals guard;
    return HWY_DYNAMIC_DISPATCH(estimate_in_lanes)(d_precision == precision::doubles, system,
                                                   symbols, values, same_filters, d_memory);
}

} // namespace gr::ud_cdma
#endif
