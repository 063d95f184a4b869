#include "link/lane_decoder.hpp"

namespace memrecode {
namespace {

// The most tag bits that leave room for every metric, so that none can overflow.
//
// Changing a path's last K − 1 inputs leads it to any state, so no metric is further from state
// 0's than the LLRs of K − 1 steps. A group adds half of its own LLRs at most, and the tag and
// the parity's half stay under 2.
int fitting_tag_bits(const Trellis& trellis, int llr_limit) {
    const int step = trellis.outputs * llr_limit;
    int bits = trellis.memory;
    while ((2 * (trellis.memory * step + 2) + bits * step) << (bits - 1) > INT16_MAX) --bits;
    return bits;
}

constexpr size_t tile = 8;
typedef int8_t Bytes __attribute__((vector_size(tile)));
typedef int16_t Row __attribute__((vector_size(2 * tile), may_alias));

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, Row{__VA_ARGS__})
#endif

// Three perfect shuffles transpose 8 rows of 8.
inline void transpose(Row (&rows)[tile]) {
    for (int round = 0; round < 3; ++round) {
        Row mixed[tile];
        for (size_t i = 0; i < tile / 2; ++i) {
            mixed[2 * i] = SHUFFLE(rows[i], rows[i + tile / 2], 0, 8, 1, 9, 2, 10, 3, 11);
            mixed[2 * i + 1] = SHUFFLE(rows[i], rows[i + tile / 2], 4, 12, 5, 13, 6, 14, 7, 15);
        }
        for (size_t i = 0; i < tile; ++i) rows[i] = mixed[i];
    }
}

}  // namespace

template <typename T>
LaneDecoder::Aligned<T> LaneDecoder::allocate(size_t vectors) const {
    void* memory = operator new(vectors * lanes() * sizeof(T), std::align_val_t{64});
    return Aligned<T>(static_cast<T*>(memory));
}

LaneDecoder::LaneDecoder(const Trellis& trellis, const InstructionSet& set, int llr_limit,
                         size_t max_steps)
    : trellis_(trellis), set_(set) {
    schedule_.memory = trellis.memory;
    schedule_.outputs = trellis.outputs;
    schedule_.tag_bits = fitting_tag_bits(trellis, llr_limit);
    schedule_.oldest_label = trellis.labels[1];
    schedule_.newest_label = trellis.labels[trellis.states];
    for (unsigned state = 0; state < trellis.states; ++state)
        schedule_.tags[state] = state % (1u << schedule_.tag_bits) * 0x10001;
    for (int steps = 1; steps <= std::min(max_pass_steps, trellis.memory); ++steps)
        for (int rotation = 0; rotation < trellis.memory; ++rotation) plan_pass(steps, rotation);
    llrs_ = allocate<int16_t>(trellis.llr_count(max_steps));
    metrics_ = allocate<int16_t>(trellis.states);
    history_ = allocate<uint16_t>((max_steps / schedule_.tag_bits + 1) * trellis.states / 2);
    std::fill_n(metrics_.get(), trellis.states * lanes(), 0);
}

void LaneDecoder::plan_pass(int steps, int rotation) {
    const size_t vector_bytes = lanes() * sizeof(int16_t);
    const unsigned size = 1u << steps;
    Pass& pass = schedule_.passes[steps - 1][rotation];
    for (unsigned i = 0; i < size; ++i)
        pass.metric_offsets[i] = trellis_.position(i, rotation) * vector_bytes;

    auto& blocks = blocks_[steps - 1][rotation];
    for (unsigned first = 0; first < trellis_.states; first += size) {
        blocks.push_back(trellis_.position(first, rotation) * vector_bytes);
        for (int step = 0; step < steps; ++step)
            for (unsigned low = 0; low < size; ++low)
                if (!(low >> step & 1))
                    blocks.push_back(trellis_.labels[trellis_.state(first | low, step)] *
                                     vector_bytes);
    }
    pass.blocks = blocks.data();
}

void LaneDecoder::load(const int8_t* llrs, size_t stride, size_t used, size_t steps) {
    const size_t count = steps * trellis_.outputs, width = lanes();
    const int8_t* sources[max_lanes];
    for (size_t lane = 0; lane < width; ++lane)
        sources[lane] = llrs + std::min(lane, used - 1) * stride;

    int16_t* loaded = llrs_.get();
    size_t index = 0;
    for (; index + tile <= count; index += tile) {
        for (size_t lane = 0; lane < width; lane += tile) {
            Row rows[tile];
            for (size_t i = 0; i < tile; ++i) {
                Bytes bytes;
                std::memcpy(&bytes, sources[lane + i] + index, tile);
                for (size_t j = 0; j < tile; ++j) rows[i][j] = bytes[j];
            }
            transpose(rows);
            for (size_t i = 0; i < tile; ++i)
                *reinterpret_cast<Row*>(loaded + (index + i) * width + lane) = rows[i];
        }
    }
    for (; index < count; ++index)
        for (size_t lane = 0; lane < width; ++lane)
            loaded[index * width + lane] = sources[lane][index];
}

void LaneDecoder::open(const int8_t* llrs, size_t stride, size_t used) {
    load(llrs, stride, used, trellis_.memory);
    const size_t rows = lanes() / tile;
    const int16_t unit = 1 << schedule_.tag_bits;
    Row* metrics = reinterpret_cast<Row*>(metrics_.get());
    const Row* llr = reinterpret_cast<const Row*>(llrs_.get());
    for (size_t row = 0; row < rows; ++row) {
        metrics[row] = Row{};
        for (int step = 0; step < trellis_.memory; ++step) {
            Row costs[1 << max_outputs] = {};
            for (int output = 0; output < trellis_.outputs; ++output)
                for (int label = 0; label < 1 << output; ++label)
                    costs[label | 1 << output] =
                        costs[label] + llr[(step * trellis_.outputs + output) * rows + row] * unit;
            for (unsigned position = 0; position < 1u << step; ++position) {
                const unsigned state = trellis_.state(position, step);
                Row& metric = metrics[position * rows + row];
                metrics[(position | 1u << step) * rows + row] =
                    metric + costs[trellis_.labels[state | trellis_.states]];
                metric += costs[trellis_.labels[state]];
            }
        }
    }
    steps_ = 0;
}

void LaneDecoder::set_metrics(size_t lane, const Metrics& metrics) {
    for (unsigned state = 0; state < trellis_.states; ++state)
        metrics_[state * lanes() + lane] = metrics[state] * (1 << schedule_.tag_bits);
    steps_ = 0;
}

Metrics LaneDecoder::metrics(size_t lane) const {
    const int rotation = steps_ % trellis_.memory, tag_bits = schedule_.tag_bits;
    Metrics metrics(trellis_.states);
    for (unsigned state = 0; state < trellis_.states; ++state) {
        const int16_t tagged = metrics_[trellis_.position(state, rotation) * lanes() + lane];
        metrics[state] = (tagged >> tag_bits) - (metrics_[lane] >> tag_bits);
    }
    return metrics;
}

void LaneDecoder::advance(const int8_t* llrs, size_t stride, size_t used, size_t steps) {
    load(llrs, stride, used, steps);
    // Lanes that are not in use hold stale metrics, perhaps at another rotation.
    for (unsigned state = 0; used < lanes() && state < trellis_.states; ++state)
        std::fill_n(&metrics_[state * lanes() + used], lanes() - used, 0);
    set_.advance(schedule_, llrs_.get(), steps, metrics_.get(), history_.get());
    steps_ = steps;
}

unsigned LaneDecoder::trace_back(size_t first, size_t used, unsigned end_state,
                                 uint8_t* bits) const {
    const size_t steps = steps_, width = lanes(), tag_bits = schedule_.tag_bits;
    const unsigned state_mask = trellis_.states - 1;
    // A path's bits from the present step on, the earliest in bit 0. The lowest are its state.
    unsigned paths[max_lanes];
    std::fill_n(paths, used, end_state);
    for (size_t group = (steps + tag_bits - 1) / tag_bits; group--;) {
        const size_t start = group * tag_bits, length = std::min(tag_bits, steps - start);
        const unsigned tag_mask = (1u << length) - 1;
        const uint16_t* tags = &history_[group * trellis_.states / 2 * width + first];
        for (size_t lane = 0; lane < used; ++lane) {
            const unsigned state = paths[lane] & state_mask;
            const unsigned tag = tags[state / 2 * width + lane] >> state % 2 * 8 & tag_mask;
            const unsigned path = paths[lane] = paths[lane] << length | tag;
            uint8_t* out = bits + lane * steps + start;
            if (start + 8 <= steps)
                unpack_byte(path, out);
            else
                for (size_t bit = 0; bit < length; ++bit) out[bit] = path >> bit & 1;
        }
    }
    return paths[0] & state_mask;
}

}  // namespace memrecode
