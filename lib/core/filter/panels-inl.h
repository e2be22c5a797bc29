// SPDX-License-Identifier: GPL-3.0-or-later
// Linear algebra with a matrix in each lane. Highway includes this once for each target.
//
// Each *entry* is a vector. A matrix is stored in *panels* of four rows, as [panel][column][row],
// so that a product reads memory in order. A lower triangle keeps each panel up to the end of its
// diagonal block. A Cholesky factor holds the reciprocals of its diagonal.

#if defined(UD_CDMA_PANELS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef UD_CDMA_PANELS_INL_H
#undef UD_CDMA_PANELS_INL_H
#else
#define UD_CDMA_PANELS_INL_H
#endif

#include "dsp/transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE::panels {

constexpr size_t height = 4;
/// A tile's sums take half the registers: AVX-512 has 32, and AVX2 16.
constexpr size_t tile_width = MaxLanes(Floats()) == 16 ? 4 : 2;

template <typename Real>
using Reals = CappedTag<Real, widest_vector * sizeof(float) / sizeof(Real)>;

template <typename Real>
HWY_INLINE Vec<Reals<Real>> all(double value)
{
    return Set(Reals<Real>(), static_cast<Real>(value));
}

/// An aligned array of entries.
template <typename Real>
struct entries {
    using Tag = Reals<Real>;

    HWY_INLINE entries operator+(size_t count) const { return {data + count * Lanes(Tag())}; }
    HWY_INLINE Vec<Tag> operator[](size_t i) const { return Load(Tag(), (*this + i).data); }
    HWY_INLINE void set(size_t i, Vec<Tag> value) const { Store(value, Tag(), (*this + i).data); }
    HWY_INLINE void clear(size_t count) const { std::fill(data, (*this + count).data, 0); }

    Real* data;
};

/// Where a row of a matrix starts. Its entries are `height` apart.
constexpr size_t matrix_row(size_t row, size_t columns)
{
    return row / height * height * columns + row % height;
}

/// The same for a lower triangle.
constexpr size_t triangle_row(size_t row)
{
    const size_t first = row / height * height;
    return first * (first + height) / 2 + row % height;
}

/// Brings the next symbols' input into the second cache, a little with each tile. All at once, it
/// would take as long to arrive as to filter.
struct prefetcher {
    HWY_INLINE void fetch_some()
    {
        constexpr ptrdiff_t line = 64, lines = 2 * tile_width;
        for (ptrdiff_t i = 0; i < lines && end - next >= line; ++i, next += line)
            __builtin_prefetch(next, 0, 2);
    }

    const char *next = nullptr, *end = nullptr;
};

/// A few columns of a panel, in registers.
template <typename Real>
struct tile {
    Vec<Reals<Real>> at[tile_width][height];

    template <typename Action>
    static HWY_INLINE void for_each(Action action)
    {
#pragma GCC unroll 4
        for (size_t column = 0; column < tile_width; ++column)
#pragma GCC unroll 4
            for (size_t row = 0; row < height; ++row)
                action(column, row);
    }

    /// `entry(column, row)` gives each.
    template <typename Entry>
    HWY_INLINE explicit tile(Entry entry)
    {
        for_each([&](size_t column, size_t row) HWY_ATTR { at[column][row] = entry(column, row); });
    }

    HWY_INLINE void store(entries<Real> to) const
    {
        for_each([&](size_t column, size_t row)
                     HWY_ATTR { to.set(column * height + row, at[column][row]); });
    }

    /// Adds or subtracts the inner products of a panel's rows with `tile_width` other rows, over
    /// every `step`-th column from `first` up to `end`.
    template <bool Subtract>
    HWY_INLINE void add_products(entries<Real> panel, entries<Real> others, size_t first,
                                 size_t end, size_t step = 1)
    {
        for (size_t i = first * height; i < end * height; i += step * height)
            for_each([&](size_t column, size_t row) HWY_ATTR {
                const auto own = panel[i + row], other = others[i + column];
                auto& sum = at[column][row];
                sum = Subtract ? NegMulAdd(own, other, sum) : MulAdd(own, other, sum);
            });
    }
};

/// The lower triangle of X X', from every `step`-th column of X.
template <typename Real>
HWY_NOINLINE void gram(entries<Real> matrix, size_t rows, size_t columns, size_t step,
                       entries<Real> triangle)
{
    const size_t chunk = 72 * step; // a panel's share then fills under half of the first cache
    for (size_t first = 0; first < columns; first += chunk) {
        const size_t end = std::min(first + chunk, columns);
        for (size_t top = 0; top < rows; top += height) {
            for (size_t other = 0; other < top + height; other += tile_width) {
                const entries<Real> place = triangle + triangle_row(top) + other * height;
                tile<Real> sums([&](size_t column, size_t row) HWY_ATTR {
                    return first ? place[column * height + row] : all<Real>(0);
                });
                sums.template add_products<false>(matrix + matrix_row(top, columns),
                                                  matrix + matrix_row(other, columns), first, end,
                                                  step);
                sums.store(place);
            }
        }
    }
}

/// Solves L w = b for four vectors b, from index `first` up to `end`; b must be 0 before `first`.
/// `given(index, vector)` is b, and each w is written as a row of `panel`.
template <typename Real, typename Given>
HWY_INLINE void substitute(entries<Real> factor, size_t first, size_t end, Given given,
                           entries<Real> panel, prefetcher& next)
{
    for (size_t index = first; index < end; index += tile_width) {
        const entries<Real> lower = factor + triangle_row(index), block = lower + index * height;
        tile<Real> rest([&](size_t column, size_t row)
                            HWY_ATTR { return given(index + column, row); });
        next.fetch_some();
        rest.template add_products<true>(panel, lower, first, index);
        tile<Real>::for_each([&](size_t column, size_t row) HWY_ATTR {
            auto& own = rest.at[column][row];
            for (size_t earlier = 0; earlier < column; ++earlier)
                own = NegMulAdd(rest.at[earlier][row], block[earlier * height + column], own);
            own = Mul(own, block[column * height + column]);
        });
        rest.store(panel + index * height);
    }
}

/// Turns the lower triangle of C into the factor of C + diag(loads). Each pivot is its load and an
/// excess, which is written apart, as a large load would round it away.
template <typename Real>
HWY_NOINLINE void factorise(entries<Real> triangle, size_t rows, entries<Real> loads,
                            entries<Real> excesses, prefetcher& next)
{
    for (size_t top = 0; top < rows; top += height) {
        const entries<Real> panel = triangle + triangle_row(top), block = panel + top * height;
        const auto given = [&](size_t index, size_t row)
                               HWY_ATTR { return panel[index * height + row]; };
        substitute(triangle, 0, top, given, panel, next);
        for (size_t own = 0; own < height; own += tile_width) {
            tile<Real> rest([&](size_t column, size_t row)
                                HWY_ATTR { return given(top + own + column, row); });
            rest.template add_products<true>(panel, panel + own, 0, top);
            rest.store(block + own * height);
        }
        for (size_t pivot = 0; pivot < height; ++pivot) {
            const entries<Real> column = block + pivot * height;
            const auto excess = Max(column[pivot], all<Real>(0));
            const auto reciprocal = Div(all<Real>(1), Sqrt(Add(excess, loads[top + pivot])));
            excesses.set(top + pivot, excess);
            column.set(pivot, reciprocal);
            for (size_t row = pivot + 1; row < height; ++row) {
                column.set(row, Mul(column[row], reciprocal));
                for (size_t later = pivot + 1; later <= row; ++later) {
                    const size_t i = later * height + row;
                    block.set(i, NegMulAdd(column[row], column[later], block[i]));
                }
            }
        }
    }
}

/// The inner products of a panel's rows with a vector.
template <typename Real>
HWY_INLINE void times_vector(entries<Real> panel, size_t columns, entries<Real> vector,
                             Vec<Reals<Real>>* sums)
{
    for (size_t row = 0; row < height; ++row)
        sums[row] = all<Real>(0);
    for (size_t i = 0; i < columns; ++i)
        for (size_t row = 0; row < height; ++row)
            sums[row] = MulAdd(panel[i * height + row], vector[i], sums[row]);
}

/// The energy of each of a panel's rows.
template <typename Real>
HWY_INLINE void energies(entries<Real> panel, size_t columns, entries<Real> out)
{
    Vec<Reals<Real>> sums[height] = {all<Real>(0), all<Real>(0), all<Real>(0), all<Real>(0)};
    for (size_t i = 0; i < columns * height; i += height)
        for (size_t row = 0; row < height; ++row)
            sums[row] = MulAdd(panel[i + row], panel[i + row], sums[row]);
    for (size_t row = 0; row < height; ++row)
        out.set(row, sums[row]);
}

/// Subtracts a panel's rows, each times its weight, from a vector.
template <typename Real>
HWY_INLINE void subtract_rows(entries<Real> panel, size_t columns, entries<Real> weights,
                              entries<Real> vector)
{
    const Vec<Reals<Real>> own[height] = {weights[0], weights[1], weights[2], weights[3]};
    for (size_t i = 0; i < columns; ++i) {
        auto rest = vector[i];
        for (size_t row = 0; row < height; ++row)
            rest = NegMulAdd(panel[i * height + row], own[row], rest);
        vector.set(i, rest);
    }
}

/// Solves L L' x = vector, in place.
template <typename Real>
HWY_NOINLINE void solve(entries<Real> factor, size_t rows, entries<Real> vector)
{
    for (size_t top = 0; top < rows; top += height) {
        const entries<Real> panel = factor + triangle_row(top), block = panel + top * height;
        Vec<Reals<Real>> known[height];
        times_vector(panel, top, vector, known);
        for (size_t row = 0; row < height; ++row) {
            auto rest = Sub(vector[top + row], known[row]);
            for (size_t i = 0; i < row; ++i)
                rest = NegMulAdd(block[i * height + row], vector[top + i], rest);
            vector.set(top + row, Mul(rest, block[row * height + row]));
        }
    }
    for (size_t top = rows; top > 0;) {
        top -= height;
        const entries<Real> panel = factor + triangle_row(top), block = panel + top * height;
        for (size_t row = height; row-- > 0;) {
            auto rest = vector[top + row];
            for (size_t i = row + 1; i < height; ++i)
                rest = NegMulAdd(block[row * height + i], vector[top + i], rest);
            vector.set(top + row, Mul(rest, block[row * height + row]));
        }
        subtract_rows(panel, top, vector + top, vector);
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE::panels
HWY_AFTER_NAMESPACE();

#endif
