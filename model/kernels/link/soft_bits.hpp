// LLRs as the 8-bit integers that the decoder takes. model/receiver/link/soft_bits.py is the reference.
#pragma once

#include <cstddef>
#include <cstdint>

namespace memrecode {

// Rounds frames of `length` LLRs, none of which is NaN. A `scale` of 0 lets each frame choose one.
void round_llrs(const double* llrs, size_t frames, size_t length, double scale, int8_t* rounded);

}  // namespace memrecode
