// A convolutional code's trellis, numbered as in model/receiver/link/code.py, and bit helpers.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <stdexcept>
#include <vector>

#include "link/lanes.hpp"
#include "link/states.hpp"

namespace memrecode {

struct Trellis {
    int memory = 0, outputs;
    unsigned states;
    // By branch: the bits that it sends, the first generator's in bit 0.
    std::vector<uint8_t> labels;
    // Changing a path's last K − 1 inputs leads it to any state, and changes this many coded bits
    // at most. So no two path metrics differ by more than this many LLRs.
    int spread = 0;
    Butterflies butterflies{};

    // Bit i of `inverted` inverts output i.
    Trellis(const std::vector<unsigned>& generators, unsigned inverted)
        : outputs(generators.size()) {
        for (unsigned generator : generators)
            while (generator >> memory > 1) ++memory;
        if (memory < 2 || memory > max_memory || outputs < 2 || outputs > max_outputs ||
            inverted >> outputs)
            throw std::invalid_argument("a code needs K from 3 to 9, and 2 or 3 generators");
        states = 1u << memory;
        labels.assign(2 * states, inverted);
        for (unsigned branch = 0; branch < 2 * states; ++branch)
            for (int output = 0; output < outputs; ++output)
                labels[branch] ^= __builtin_parity(branch & generators[output]) << output;

        for (unsigned state = 0; state < states; ++state) {
            int weight = 0;
            for (int age = 1; age <= memory; ++age)
                weight += __builtin_popcount(labels[(state << age) % (2 * states)] ^ inverted);
            spread = std::max(spread, weight);
        }
        butterflies.outputs = outputs;
        for (unsigned branch = 0; branch < 2 * states; ++branch) {
            const unsigned kind = branch / states * 2 + branch % 2, number = branch % states / 2;
            butterflies.narrow[kind][number] = labels[branch];
            butterflies.wide[kind][number] = labels[branch] * 0x0202 + 0x0100;
        }
    }

    // In the usual codes, a butterfly's four branches send only two labels.
    bool symmetric() const { return labels[1] == labels[states]; }

    // For how many steps no metric exceeds `largest`, once one of them was brought to 0.
    int safe_steps(int llr_limit, int largest) const {
        const int limit = std::max(llr_limit, 1);
        return (largest - spread * limit) / (outputs * limit);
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
