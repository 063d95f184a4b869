#include "search/landscapes.hpp"

// The loop has no sum across lanes, so every instruction set rounds alike.
#if defined(__x86_64__) && defined(__GLIBC__)
#define WIDEST_VECTORS __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define WIDEST_VECTORS
#endif

namespace memrecode::search {
namespace {

WIDEST_VECTORS
void add_to_rows(double* __restrict first, double* __restrict second, double to_first,
                 double to_second, const double* plus, const double* minus, std::size_t count) {
    for (std::size_t at = 0; at < count; ++at) {
        const double difference = plus[at] - minus[at];
        first[at] += difference * to_first;
        second[at] += difference * to_second;
    }
}

}  // namespace

void add_difference(double* fields, std::size_t stride, const double* weights, const double* plus,
                    const double* minus, std::size_t count) {
    add_to_rows(fields, fields + stride, weights[0], weights[1], plus, minus, count);
}

}  // namespace memrecode::search
