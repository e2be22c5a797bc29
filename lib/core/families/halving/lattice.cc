#include "families/halving/lattice.h"
#include "dsp/vector_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::ud_cdma {

lattice_walk::lattice_walk(int chips) : d_chips(chips), d_point(chips)
{
    for (coset& set : d_cosets) {
        set.rounded.resize(chips);
        set.errors.resize(chips);
        set.sureness.assign(padded(chips), far_away);
    }
}

/// Returns the sum of the errors' sizes.
float lattice_walk::round_to(int parity)
{
    constexpr float whole_numbers_only = 0x1.8p23f; // adding it rounds, and that vectorises
    coset& set = d_cosets[parity];
    const float* counts = d_counts;
    int32_t* rounded = set.rounded.data();
    float *errors = set.errors.data(), *sureness = set.sureness.data(), total = 0;
    const int chips = d_chips;
#pragma omp simd reduction(+ : total)
    for (int entry = 0; entry < chips; ++entry) {
        const float pairs = (counts[entry] - parity) / 2 + whole_numbers_only - whole_numbers_only;
        const float whole = 2 * pairs + parity;
        rounded[entry] = whole;
        errors[entry] = counts[entry] - whole;
        sureness[entry] = -std::abs(errors[entry]);
        total -= sureness[entry];
    }
    set.order.clear();
    return total;
}

const int32_t* lattice_walk::start(const float* counts)
{
    d_counts = counts;
    // An entry is as far from the nearest odd number as its error is from 1.
    const float odd_beyond_even = d_chips - 2 * round_to(0);
    const int nearer = odd_beyond_even < 0;
    if (nearer == 1)
        round_to(1);
    d_visited.assign(1, {0, -1, nearer, -1, 0, 0, 0});
    d_queue.assign(1, {std::abs(odd_beyond_even), -1, 1 - nearer, -1, 0, 0, 0});
    return d_cosets[nearer].rounded.data();
}

void lattice_walk::push(int base, int parity, int rank, int step)
{
    if (rank == d_chips)
        return;
    coset& set = d_cosets[parity];
    if (rank == static_cast<int>(set.order.size())) {
        set.order.push_back(index_of_least(set.sureness.data(), set.sureness.size()));
        set.sureness[set.order.back()] = far_away;
    }
    const int entry = set.order[rank];
    const float error = set.errors[entry];
    const int shift = (step % 2 ? step + 1 : -step) * (1 - 2 * (error < 0));
    const float distance = d_visited[base].distance + shift * (shift - 2 * error);
    d_queue.push_back({distance, base, parity, rank, step, entry, shift});
    std::push_heap(d_queue.begin(), d_queue.end());
}

const int32_t* lattice_walk::next()
{
    // These three successors of the last point reach every point exactly once, and none is nearer.
    const move last = d_visited.back();
    push(d_visited.size() - 1, last.parity, last.rank + 1, 1);
    if (last.step >= 1)
        push(last.base, last.parity, last.rank, last.step + 1);
    if (last.step == 1)
        push(last.base, last.parity, last.rank + 1, 1);

    std::pop_heap(d_queue.begin(), d_queue.end());
    const move* current = &d_visited.emplace_back(d_queue.back());
    d_queue.pop_back();
    if (current->base < 0)
        round_to(current->parity);
    d_point = d_cosets[current->parity].rounded;
    for (; current->base >= 0; current = &d_visited[current->base])
        d_point[current->entry] += current->shift;
    return d_point.data();
}

} // namespace gr::ud_cdma
