// The decoder's inner loop for AVX-512.
#define VECTOR_BYTES 64
#include "link/lanes_body.hpp"

void memrecode::advance_avx512(const Schedule& schedule, const int16_t* llrs, size_t steps,
                               int16_t* metrics, uint16_t* history) {
    advance(schedule, llrs, steps, metrics, history);
}
