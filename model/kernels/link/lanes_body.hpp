// The decoder's inner loop; see lanes.hpp. Define VECTOR_BYTES, then include this.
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

inline Tags tag_pair(Vector first, Vector second) {
    return (Tags(first) & 0xff) | Tags(second) << 8;
}

// A branch costs `base`, plus LLR/2 for each 1 that it sends and less LLR/2 for each 0.
inline void fill_branch_metrics(const Schedule& schedule, const Vector* llrs, Vector base,
                                Vector* table) {
    const int16_t half = 1 << (schedule.tag_bits - 1);
    const Vector first = llrs[0] * half, second = llrs[1] * half;
    const Vector costs[] = {-first - second, first - second, second - first, first + second};
    const Vector third = schedule.outputs == 3 ? llrs[2] * half : Vector{};
    for (int label = 0; label < 4; ++label) {
        table[label] = base + costs[label] - third;
        if (schedule.outputs == 3) table[label + 4] = base + costs[label] + third;
    }
}

// What a group's first pass does besides: save the old tags, set new ones, and shift the metrics.
struct GroupStart {
    Vector shift;
    Tags* history;
};

// In the usual, symmetric codes a butterfly's four branch metrics differ only in sign.
template <int Steps, bool Symmetric, bool StartsGroup>
void run_pass(const Schedule& schedule, int rotation, const Vector* llrs, Vector* metrics,
              const GroupStart& start) {
    constexpr int size = 1 << Steps;
    Vector tables[Steps][1 << max_outputs];
    for (int step = 0; step < Steps; ++step)
        fill_branch_metrics(schedule, llrs + step * schedule.outputs,
                            StartsGroup && !step ? start.shift : Vector{}, tables[step]);

    const Pass pass = schedule.passes[Steps - 1][rotation];
    const size_t oldest = schedule.oldest_label * sizeof(Vector);
    const size_t newest = schedule.newest_label * sizeof(Vector);
    const int16_t above_tag = -(1 << schedule.tag_bits);
    const uint16_t* entry = pass.blocks;
    Tags* history = start.history;
    for (const uint32_t *tags = schedule.tags, *end = tags + (1 << schedule.memory); tags != end;
         tags += size) {
        Vector* block = &at(metrics, *entry++);
        Vector held[size];
#pragma GCC unroll 8
        for (int i = 0; i < size; ++i) held[i] = at(block, i ? pass.metric_offsets[i] : 0);
        if constexpr (StartsGroup) {
#pragma GCC unroll 8
            for (int i = 0; i < size; i += 2) *history++ = tag_pair(held[i], held[i + 1]);
#pragma GCC unroll 8
            for (int i = 0; i < size; ++i)
                held[i] = (held[i] & above_tag) | Vector(Pairs{} + tags[i]);
        }
#pragma GCC unroll 8
        for (int step = 0; step < Steps; ++step) {
#pragma GCC unroll 8
            for (int low = 0; low < size; ++low) {
                const int high = low | 1 << step;
                if (low == high) continue;
                const size_t label = *entry++;
                Vector* table = tables[step];
                const Vector even = held[low], odd = held[high], cost = at(table, label);
                if (Symmetric && !(StartsGroup && !step)) {
                    held[low] = minimum(even + cost, odd - cost);
                    held[high] = minimum(even - cost, odd + cost);
                } else {
                    const Vector crossing = at(table, label ^ oldest);
                    held[low] = minimum(even + cost, odd + crossing);
                    held[high] =
                        minimum(even + (Symmetric ? crossing : at(table, label ^ newest)),
                                odd + (Symmetric ? cost : at(table, label ^ newest ^ oldest)));
                }
            }
        }
#pragma GCC unroll 8
        for (int i = 0; i < size; ++i) at(block, i ? pass.metric_offsets[i] : 0) = held[i];
    }
}

template <bool Symmetric, bool StartsGroup = true>
void run_group(const Schedule& schedule, int rotation, const Vector* llrs, int steps,
               Vector* metrics, const GroupStart& start) {
    constexpr decltype(&run_pass<1, false, false>) passes[max_pass_steps] = {
        run_pass<1, Symmetric, StartsGroup>,
        run_pass<2, Symmetric, StartsGroup>,
        run_pass<3, Symmetric, StartsGroup>,
    };
    // A pass of one step would wait for its stores, so four steps run as two and two.
    const int taken = steps == 4 ? 2 : steps < max_pass_steps ? steps : max_pass_steps;
    passes[taken - 1](schedule, rotation, llrs, metrics, start);
    if (taken < steps)
        run_group<Symmetric, false>(schedule, (rotation + taken) % schedule.memory,
                                    llrs + taken * schedule.outputs, steps - taken, metrics, start);
}

// Brings state 0's metric to about zero. Where the group's LLRs have an odd sum, their halves
// leave half a unit in every metric; another half keeps that out of the tags.
inline Vector group_shift(const Schedule& schedule, const Vector* llrs, int steps,
                          Vector metric_0) {
    Vector parity{};
    for (int i = 0; i < steps * schedule.outputs; ++i) parity ^= llrs[i];
    const int16_t unit = 1 << schedule.tag_bits, half = unit / 2, above_tag = -unit;
    return (parity & 1) * half - (metric_0 & above_tag);
}

inline void advance(const Schedule& schedule, const int16_t* llr_lanes, size_t steps,
                    int16_t* metric_lanes, uint16_t* history_lanes) {
    auto* llrs = reinterpret_cast<const Vector*>(llr_lanes);
    auto* metrics = reinterpret_cast<Vector*>(metric_lanes);
    auto* history = reinterpret_cast<Tags*>(history_lanes);
    const unsigned all_outputs = (1u << schedule.outputs) - 1;
    const bool symmetric = (schedule.oldest_label & schedule.newest_label) == all_outputs;
    const size_t full_group = schedule.tag_bits;
    const int memory = schedule.memory, pairs = 1 << (memory - 1);

    for (size_t step = 0; step < steps; step += full_group) {
        const int group = steps - step < full_group ? steps - step : full_group;
        const GroupStart start{group_shift(schedule, llrs, group, metrics[0]), history};
        if (symmetric)
            run_group<true>(schedule, step % memory, llrs, group, metrics, start);
        else
            run_group<false>(schedule, step % memory, llrs, group, metrics, start);
        llrs += group * schedule.outputs;
        // The first group has none before it, so what it saved is overwritten.
        if (step) history += pairs;
    }
    const int rotation = steps % memory;
    for (int pair = 0; pair < pairs; ++pair)
        history[pair] = tag_pair(metrics[rotate(2 * pair, rotation, memory)],
                                 metrics[rotate(2 * pair + 1, rotation, memory)]);
}

}  // namespace
}  // namespace memrecode
