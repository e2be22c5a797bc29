#pragma once

#include <cstddef>

namespace gr::ud_cdma {

/// Stands for infinity: above any distance, and still finite after sums and differences.
constexpr float far_away = 1e30f;

constexpr size_t widest_vector = 16; // floats

constexpr size_t padded(size_t count)
{
    return (count + widest_vector - 1) / widest_vector * widest_vector;
}

/// As std::min_element. `count` must be padded.
size_t index_of_least(const float* values, size_t count);

/// As std::inner_product. `count` must be padded.
float dot(const float* first, const float* second, size_t count);

/// sum += the rows of `matrix`, each `count` long, times weights that are `weight_stride` apart.
/// `count` must be padded.
void add_weighted_rows(const float* matrix, size_t rows, size_t count, const float* weights,
                       size_t weight_stride, float* sum);

} // namespace gr::ud_cdma
