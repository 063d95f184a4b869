// The exact search for small quadratic assignments, on the Gilmore–Lawler bound.
// `reference.search.branch_and_bound` is its plain counterpart.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace memrecode::search {

constexpr int kMaxExact = 16;
using Square = std::array<std::array<double, kMaxExact>, kMaxExact>;

// Item i at place a and item j ≠ i at place b add costs[i][j] · channel[a][b], summed over terms.
struct Term {
    Square costs, channel;
};

struct Outcome {
    std::vector<int> places;  // of the best assignment below the cutoff; empty if there is none
    double bound;             // no assignment that starts with the prefix costs less
    std::int64_t nodes;
};

// Renamings of the places that leave every cost as it is: rows of new places.
using Group = std::vector<const std::int64_t*>;

// Items are placed in their order, the first ones at `prefix`. An assignment must beat the best so
// far by `margin`. After `max_nodes` nodes, the open branches only lower the bound.
Outcome branch_and_bound(int size, const std::vector<Term>& terms, const Group& group,
                         const std::vector<int>& prefix, double cutoff, double margin,
                         std::int64_t max_nodes);

}  // namespace memrecode::search
