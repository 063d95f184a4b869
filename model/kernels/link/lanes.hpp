// The interface of the decoder's inner loop, which is compiled once per instruction set.
//
// Each vector lane holds one frame, with 16-bit path metrics. Two ideas make the loop short:
//
// Tags. At the start of a group of steps, each metric's low bits are set to its state's low bits.
// Every minimum carries them along, so that at the group's end they spell the survivor's
// decisions. No comparison is stored, and a tie goes to decision 0, whose tag is the smaller.
//
// Rotation. A butterfly overwrites its own inputs, so the metrics stay in the first-level cache.
// After t steps, a state lies at the position that is its number rotated left by t bits.
#pragma once

#include <cstddef>
#include <cstdint>

namespace memrecode {

constexpr int max_memory = 8;  // K − 1
constexpr int max_outputs = 3;
constexpr int max_pass_steps = 3;

// A pass takes blocks of 2^steps metrics through `steps` steps in registers.
struct Pass {
    // In bytes, from a block's first metric to each of its metrics.
    size_t metric_offsets[1 << max_pass_steps];
    // Per block, in the order of the states and in bytes: its first metric, then each butterfly's
    // branch metric in its step's table.
    const uint16_t* blocks;
};

struct Schedule {
    int memory, outputs, tag_bits;
    // The coded bits that change with a branch's oldest bit, and with its newest.
    unsigned oldest_label, newest_label;
    // By steps − 1 and rotation.
    Pass passes[max_pass_steps][max_memory];
    // By state. Both halves hold the tag, since a 32-bit broadcast is only a load.
    uint32_t tags[1 << max_memory];
};

// Where `state` lies after `rotation` steps, for a rotation from 0 to `memory`.
static inline unsigned rotate(unsigned state, int rotation, int memory) {
    return (state << rotation | state >> (memory - rotation)) & ((1u << memory) - 1);
}

// Takes `metrics` (by position and lane, at rotation 0) through `steps` steps of `llrs` (by step,
// output and lane). `history` gets each group's tags: by pair of states and lane, a byte each.
using Advance = void(const Schedule& schedule, const int16_t* llrs, size_t steps, int16_t* metrics,
                     uint16_t* history);

Advance advance_avx512, advance_avx2, advance_portable;

}  // namespace memrecode
