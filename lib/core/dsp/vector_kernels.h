// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <vector>

namespace gr::ud_cdma {

/// Stands for infinity: above any distance, and still finite after sums and differences.
constexpr float far_away = 1e30f;

constexpr size_t widest_vector = 16; // floats

constexpr size_t padded(size_t count)
{
    return (count + widest_vector - 1) / widest_vector * widest_vector;
}

template <typename T>
struct vector_aligned {
    using value_type = T;
    static constexpr std::align_val_t boundary{widest_vector * sizeof(float)};

    T* allocate(size_t count) { return static_cast<T*>(operator new(count * sizeof(T), boundary)); }
    void deallocate(T* memory, size_t) { operator delete(memory, boundary); }
    bool operator==(vector_aligned) const { return true; }
    bool operator!=(vector_aligned) const { return false; }
};

/// A load or store that straddles two cache lines takes about twice as long.
using aligned_floats = std::vector<float, vector_aligned<float>>;

/// As std::min_element. `count` must be padded.
size_t index_of_least(const float* values, size_t count);

/// The indices of a stable sort of `widest_vector` values, none of them NaN.
void sort_indices(const float* values, int* order);

/// As std::inner_product. `count` must be padded.
float dot(const float* first, const float* second, size_t count);

/// sum += the rows of `matrix`, each `count` long, times weights that are `weight_stride` apart.
/// `count` must be padded.
void add_weighted_rows(const float* matrix, size_t rows, size_t count, const float* weights,
                       size_t weight_stride, float* sum);

/// Multiplies rows of `count` complex numbers by a + jb. Each row gives its real parts and then,
/// with `both`, its imaginary ones.
void turn_and_split(const float* pairs, size_t rows, size_t count, float a, float b, bool both,
                    float* out);

/// Each row of `in` is two halves of `count` bytes. `out` takes a byte from each in turn.
void interleave_halves(const uint8_t* in, size_t rows, size_t count, uint8_t* out);

} // namespace gr::ud_cdma
