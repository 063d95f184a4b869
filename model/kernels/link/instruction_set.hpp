// The builds of the decoder's inner loop that this processor can run.
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include "link/lanes.hpp"

namespace memrecode {

constexpr size_t max_lanes = 32;

struct InstructionSet {
    std::string name;
    size_t lanes;
    Advance* advance;
};

// The fastest comes first.
inline std::vector<InstructionSet> instruction_sets() {
    std::vector<InstructionSet> sets;
#ifdef MEMRECODE_X86
    if (__builtin_cpu_supports("avx512bw")) sets.push_back({"avx512", 32, advance_avx512});
    if (__builtin_cpu_supports("avx2")) sets.push_back({"avx2", 16, advance_avx2});
#endif
    sets.push_back({"portable", 8, advance_portable});
    return sets;
}

inline InstructionSet instruction_set(const std::string& name) {
    for (const auto& set : instruction_sets())
        if (set.name == name) return set;
    throw std::invalid_argument("this processor has no instruction set named " + name);
}

}  // namespace memrecode
