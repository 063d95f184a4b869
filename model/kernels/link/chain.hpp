// The Monte-Carlo chain. tests/reference/sampling.py is its reference, and defines every random draw.
#pragma once

#include "link/decoder.hpp"

namespace memrecode {

// What the receiver reads for each sent bit; the fields are those of `LlrTables` in Python.
struct LlrTables {
    const int8_t* levels;
    size_t level_count;
    const uint64_t* thresholds;  // by kind, sent bit and level
    const int64_t* stuck_places;
    const int64_t* stuck_kinds;
    size_t stuck_count;
    uint64_t slots;
};

struct Batch {
    uint64_t key, first_frame;
    size_t frames, frame_bits;
};

// Each of these writes the number of wrong bits in each frame to `errors`.
void simulate_coded(const LlrTables& tables, const Batch& batch, const FrameFormat& format,
                    const InstructionSet& set, int64_t* errors);
void simulate_uncoded(const LlrTables& tables, const Batch& batch, bool repeated, int64_t* errors);

}  // namespace memrecode
