// The decoder's inner loop for any processor: SSE2 or NEON where there is one.
#define VECTOR_BYTES 16
#include "link/lanes_body.hpp"

void memrecode::advance_portable(const Schedule& schedule, const int16_t* llrs, size_t steps,
                                 int16_t* metrics, uint16_t* history) {
    advance(schedule, llrs, steps, metrics, history);
}
