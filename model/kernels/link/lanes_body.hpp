// The decoder's inner loop; see lanes.hpp. Define VECTOR_BYTES and PASS_STEPS, then include this.
//
// Everything here is private to its file and uses no library template: the linker must never pick
// a copy that was compiled for an instruction set which the processor lacks.
#pragma once

#include "link/lanes.hpp"

namespace memrecode {
namespace {

typedef int16_t Vector __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef uint16_t Tags __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef uint32_t Pairs __attribute__((vector_size(VECTOR_BYTES)));

inline Vector minimum(Vector a, Vector b) { return a < b ? a : b; }

inline Vector& at(Vector* base, size_t bytes) {
    return *reinterpret_cast<Vector*>(reinterpret_cast<char*>(base) + bytes);
}

// A branch costs +LLR/2 for each 1 that it sends and −LLR/2 for each 0, above the tag's bits.
inline void fill_branch_metrics(const Schedule& schedule, const Vector* llrs, Vector* table) {
    const int16_t half = 1 << (schedule.tag_bits - 1);
    table[0] = Vector{};
    for (int output = 0; output < schedule.outputs; ++output) {
        const Vector llr = llrs[output] * half;
        for (int label = 0; label < 1 << output; ++label) {
            table[label | 1 << output] = table[label] + llr;
            table[label] -= llr;
        }
    }
}

// In the usual, symmetric codes a butterfly's four branch metrics differ only in sign.
template <int Steps, bool Symmetric>
void run_pass(const Schedule& schedule, int rotation, const Vector* llrs, Vector* metrics) {
    constexpr int size = 1 << Steps;
    Vector tables[Steps][1 << max_outputs];
    for (int step = 0; step < Steps; ++step)
        fill_branch_metrics(schedule, llrs + step * schedule.outputs, tables[step]);

    const Pass pass = schedule.passes[Steps - 1][rotation];
    const size_t oldest = schedule.oldest_label * sizeof(Vector);
    const size_t newest = schedule.newest_label * sizeof(Vector);
    const uint16_t* entry = pass.blocks;
    for (int blocks = 1 << (schedule.memory - Steps); blocks; --blocks) {
        Vector* block = &at(metrics, *entry++);
        Vector held[size];
#pragma GCC unroll 16
        for (int i = 0; i < size; ++i) held[i] = at(block, i ? pass.metric_offsets[i] : 0);
#pragma GCC unroll 4
        for (int step = 0; step < Steps; ++step) {
#pragma GCC unroll 16
            for (int low = 0; low < size; ++low) {
                const int high = low | 1 << step;
                if (low == high) continue;
                const size_t label = *entry++;
                Vector* table = tables[step];
                const Vector even = held[low], odd = held[high], cost = at(table, label);
                if constexpr (Symmetric) {
                    held[low] = minimum(even + cost, odd - cost);
                    held[high] = minimum(even - cost, odd + cost);
                } else {
                    held[low] = minimum(even + cost, odd + at(table, label ^ oldest));
                    held[high] = minimum(even + at(table, label ^ newest),
                                         odd + at(table, label ^ newest ^ oldest));
                }
            }
        }
#pragma GCC unroll 16
        for (int i = 0; i < size; ++i) at(block, i ? pass.metric_offsets[i] : 0) = held[i];
    }
}

template <bool Symmetric>
void run_group(const Schedule& schedule, int rotation, const Vector* llrs, int steps,
               Vector* metrics) {
    while (steps) {
        // Four steps are quicker as two and two than as three and one.
        const int taken = steps == 4 ? 2 : steps < PASS_STEPS ? steps : PASS_STEPS;
        if (taken == 1) run_pass<1, Symmetric>(schedule, rotation, llrs, metrics);
        else if (taken == 2) run_pass<2, Symmetric>(schedule, rotation, llrs, metrics);
        else run_pass<3, Symmetric>(schedule, rotation, llrs, metrics);
        rotation = (rotation + taken) % schedule.memory;
        llrs += taken * schedule.outputs;
        steps -= taken;
    }
}

inline Tags tag_pair(Vector first, Vector second) {
    return (Tags(first) & 0xff) | Tags(second) << 8;
}

// Saves the last group's tags, sets those of the next, and makes state 0's metric about zero.
inline void start_group(const Schedule& schedule, int rotation, const Vector* llrs, int steps,
                        Vector* metrics, Tags* history) {
    // Where the group's LLRs have an odd sum, their halves leave half a unit in every metric.
    // Another half, added now, keeps it out of the tags.
    Vector parity{};
    for (int i = 0; i < steps * schedule.outputs; ++i) parity ^= llrs[i];
    const int16_t unit = 1 << schedule.tag_bits, half = unit / 2, above_tag = -unit;
    const Vector shift = (parity & 1) * half - (metrics[0] & above_tag);

    const uint32_t* tags = schedule.tags[rotation];
    const int states = 1 << schedule.memory;
    for (int position = 0; position < states; position += 2) {
        const Vector first = metrics[position], second = metrics[position + 1];
        *history++ = tag_pair(first, second);
        metrics[position] = ((first & above_tag) | Vector(Pairs{} + tags[position])) + shift;
        metrics[position + 1] = ((second & above_tag) | Vector(Pairs{} + tags[position + 1])) + shift;
    }
}

inline void advance(const Schedule& schedule, const int16_t* llr_lanes, size_t steps,
                    int16_t* metric_lanes, uint16_t* history_lanes) {
    auto* llrs = reinterpret_cast<const Vector*>(llr_lanes);
    auto* metrics = reinterpret_cast<Vector*>(metric_lanes);
    auto* history = reinterpret_cast<Tags*>(history_lanes);
    const unsigned all_outputs = (1u << schedule.outputs) - 1;
    const bool symmetric = (schedule.oldest_label & schedule.newest_label) == all_outputs;
    const size_t full_group = schedule.tag_bits;
    const int pairs = 1 << (schedule.memory - 1);

    for (size_t step = 0; step < steps; step += full_group) {
        const int group = steps - step < full_group ? steps - step : full_group;
        const int rotation = step % schedule.memory;
        start_group(schedule, rotation, llrs, group, metrics, history);
        // The first group has none before it, so what it saved is overwritten.
        if (step) history += pairs;
        if (symmetric) run_group<true>(schedule, rotation, llrs, group, metrics);
        else run_group<false>(schedule, rotation, llrs, group, metrics);
        llrs += group * schedule.outputs;
    }
    for (int pair = 0; pair < pairs; ++pair)
        history[pair] = tag_pair(metrics[2 * pair], metrics[2 * pair + 1]);
}

}  // namespace
}  // namespace memrecode
