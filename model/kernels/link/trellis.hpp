// A convolutional code's trellis, numbered as in model/link/code.py, and bit helpers.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <stdexcept>
#include <vector>

#include "link/lanes.hpp"

namespace memrecode {

struct Trellis {
    int memory = 0, outputs;
    unsigned states;
    // By branch: its coded bits, the first generator's in bit 0.
    std::vector<uint8_t> labels;

    explicit Trellis(const std::vector<unsigned>& generators) : outputs(generators.size()) {
        for (unsigned generator : generators)
            while (generator >> memory > 1) ++memory;
        if (memory < 2 || memory > max_memory || outputs < 2 || outputs > max_outputs)
            throw std::invalid_argument("a code needs K from 3 to 9, and 2 or 3 generators");
        states = 1u << memory;
        labels.resize(2 * states);
        for (unsigned branch = 0; branch < 2 * states; ++branch)
            for (int output = 0; output < outputs; ++output)
                labels[branch] |= __builtin_parity(branch & generators[output]) << output;
    }

    size_t llr_count(size_t frame_bits) const { return (frame_bits + memory) * outputs; }

    unsigned position(unsigned state, int rotation) const {
        return rotate(state, rotation, memory);
    }
    unsigned state(unsigned at, int rotation) const {
        return rotate(at, memory - rotation, memory);
    }
};

// Writes the low 8 bits of `packed` to 8 bytes, bit 0 first.
inline void unpack_byte(uint64_t packed, uint8_t* bits) {
    static constexpr auto table = [] {
        std::array<std::array<uint8_t, 8>, 256> unpacked{};
        for (int byte = 0; byte < 256; ++byte)
            for (int bit = 0; bit < 8; ++bit) unpacked[byte][bit] = byte >> bit & 1;
        return unpacked;
    }();
    std::memcpy(bits, table[packed & 0xff].data(), 8);
}

}  // namespace memrecode
