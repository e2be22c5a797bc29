#pragma once

#include <cstdint>
#include <vector>

namespace gr::ud_cdma {

/// Lists the integer vectors that are all even or all odd, the nearest to given counts first.
/// Every codeword is one of them.
class lattice_walk
{
public:
    explicit lattice_walk(int chips);

    /// The nearest point. A result is valid until the next call, and so must `counts` be.
    const int32_t* start(const float* counts);
    const int32_t* next();

private:
    struct coset {
        std::vector<int32_t> rounded;
        std::vector<float> errors;
        std::vector<float> sureness; // of the entries not yet in `order`
        std::vector<int> order;      // least sure first, found as needed
    };

    /// The point `base` with the entry of this rank at its `step`-th alternative.
    struct move {
        float distance; // beyond that of the nearest point
        int base;       // an index into d_visited, or -1 for a coset's rounded point
        int parity, rank, step, entry, shift;
        bool operator<(const move& other) const { return distance > other.distance; }
    };

    float round_to(int parity);
    void push(int base, int parity, int rank, int step);

    const int d_chips;
    const float* d_counts = nullptr;
    coset d_cosets[2];
    std::vector<move> d_queue, d_visited;
    std::vector<int32_t> d_point;
};

} // namespace gr::ud_cdma
