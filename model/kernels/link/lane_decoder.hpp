// Viterbi decoding of up to `lanes()` stretches of trellis side by side; see lanes.hpp.
#pragma once

#include <memory>

#include "link/instruction_set.hpp"
#include "link/trellis.hpp"

namespace memrecode {

// Path metrics by state, less that of state 0.
using Metrics = std::vector<int16_t>;

class LaneDecoder {
public:
    // No LLR may exceed `llr_limit` in magnitude, and no stretch may be longer than `max_steps`.
    LaneDecoder(const Trellis& trellis, const InstructionSet& set, int llr_limit, size_t max_steps);

    size_t lanes() const { return set_.lanes; }

    // Sets the metrics to those after a frame's first K − 1 steps, which leave no choice. From
    // there on, the survivor's decision in step t is the frame's bit t.
    // Here and in `advance`, lane i reads from `llrs + i * stride`, for i below `used`.
    void open(const int8_t* llrs, size_t stride, size_t used);
    void set_metrics(size_t lane, const Metrics& metrics);
    Metrics metrics(size_t lane) const;

    // Follows `open` or `set_metrics`.
    void advance(const int8_t* llrs, size_t stride, size_t used, size_t steps);

    // Writes the decisions on the paths to `end_state` in `used` lanes from `first` on, one lane
    // after another. Returns the state in which the first lane's path starts.
    unsigned trace_back(size_t first, size_t used, unsigned end_state, uint8_t* bits) const;

private:
    struct Free {
        void operator()(void* memory) const { operator delete(memory, std::align_val_t{64}); }
    };
    template <typename T>
    using Aligned = std::unique_ptr<T[], Free>;
    template <typename T>
    Aligned<T> allocate(size_t vectors) const;

    void plan_pass(int steps, int rotation);
    void load(const int8_t* llrs, size_t stride, size_t used, size_t steps);

    const Trellis trellis_;
    const InstructionSet set_;
    Schedule schedule_{};
    std::vector<uint16_t> blocks_[max_pass_steps][max_memory];
    Aligned<int16_t> llrs_, metrics_;
    Aligned<uint16_t> history_;
    size_t steps_ = 0;  // since the metrics were set
};

}  // namespace memrecode
