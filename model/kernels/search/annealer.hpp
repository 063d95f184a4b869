// Simulated annealing of a pair of tables. `reference.search.anneal` makes the same moves.
#pragma once

#include <algorithm>
#include <cstring>

#include "search/landscapes.hpp"

namespace memrecode::search {

// What a sweep proposes for each label in turn. Python names them in `model.families.tables.search.anneal.Move`.
enum Move { kSwapNear, kSwapNeighbour, kSwapAny, kReread, kRewriteNear, kRewriteNeighbour };

template <class Landscape>
class Annealer {
  public:
    Annealer(Tables& tables, Landscape& landscape, bool lossy, std::uint64_t seed)
        : tables_(tables), landscape_(landscape), lossy_(lossy), state_(seed),
          symbols_(tables.encode.size()), labels_(tables.decode.size()), holder_(tables.encode) {}

    // `reach` is a power of 2: how far apart the symbols of a near move may be.
    void sweep(int move, int reach, double temperature) {
        const int label_bits = __builtin_ctz(labels_);
        for (int label = 0; label < labels_; ++label) {
            const std::uint64_t draw = next_draw();
            const double allowed = temperature * minus_log2(draw >> 40);
            const int any = draw & 0xffff, distance = 1 + (any & (reach - 1));
            const int offset = draw >> 16 & 1 ? distance : -distance;
            const int near = (tables_.decode[label] + offset) & (symbols_ - 1);
            const int column = 1 << (any * label_bits >> 16), symbol = label & (symbols_ - 1);
            holder_[tables_.decode[label]] = label;
            switch (move) {
                case kSwapNear: try_swap(label, holder_[near], allowed); break;
                case kSwapNeighbour: try_swap(label, label ^ column, allowed); break;
                case kSwapAny: try_swap(label, any & (labels_ - 1), allowed); break;
                case kReread: try_reread(label, near, allowed); break;
                case kRewriteNear:
                    try_rewrite(symbol, holder_[(symbol + offset) & (symbols_ - 1)], allowed);
                    break;
                default: try_rewrite(symbol, tables_.encode[symbol] ^ column, allowed);
            }
        }
    }

  private:
    // SplitMix64.
    std::uint64_t next_draw() {
        std::uint64_t z = state_ += 0x9e3779b97f4a7c15;
        z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
        z = (z ^ z >> 27) * 0x94d049bb133111eb;
        return z ^ z >> 31;
    }

    // −log2 of a 24-bit fraction, linear between powers of 2: exact, where a library's is not.
    static double minus_log2(std::int32_t fraction) {
        const float number = fraction + 1;
        std::int32_t bits;
        std::memcpy(&bits, &number, sizeof bits);
        return (((127 + 24) << 23) - bits) * 0x1p-23;
    }

    void try_swap(int a, int b, double allowed) {
        if (a == b || (tables_.writers[a].empty() && tables_.writers[b].empty())) return;
        if (!(landscape_.swap_change(a, b) < allowed)) return;
        landscape_.swap(a, b);
        std::swap(tables_.writers[a], tables_.writers[b]);
        std::swap(tables_.decode[a], tables_.decode[b]);
        for (int label : {a, b}) {
            for (int symbol : tables_.writers[label]) tables_.encode[symbol] = label;
            holder_[tables_.decode[label]] = label;
        }
    }

    void try_reread(int label, int reading, double allowed) {
        if (!lossy_ && !tables_.writers[label].empty()) return;
        if (!(landscape_.reread_change(label, reading) < allowed)) return;
        landscape_.reread(label, reading);
        tables_.decode[label] = reading;
    }

    void try_rewrite(int symbol, int label, double allowed) {
        if (label == tables_.encode[symbol] || !(landscape_.rewrite_change(symbol, label) < allowed))
            return;
        landscape_.rewrite(symbol, label);
        auto& former = tables_.writers[tables_.encode[symbol]];
        former.erase(std::find(former.begin(), former.end(), symbol));
        tables_.writers[label].push_back(symbol);
        tables_.encode[symbol] = label;
    }

    Tables& tables_;
    Landscape& landscape_;
    bool lossy_;
    std::uint64_t state_;
    int symbols_, labels_;
    std::vector<int> holder_;  // by symbol: the label last seen to read as it
};

}  // namespace memrecode::search
