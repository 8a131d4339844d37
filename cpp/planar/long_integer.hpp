// Integers of any length, with all that a flow needs: sums, differences and comparisons.
#pragma once

#include "base/numbers.hpp"

namespace submin::planar {

class LongInteger {
  public:
    using Word = std::uint64_t;

    LongInteger() = default;
    explicit LongInteger(Int value) : words_{Word(value)} {}
    LongInteger(const Int* words, std::size_t count) : words_(words, words + count) {}

    // In two's complement, lowest first. Past those that are stored, the words repeat the sign.
    Word word(std::size_t i) const { return i < words_.size() ? words_[i] : -Word(is_negative()); }

    LongInteger& operator+=(const LongInteger& other) { return *this = *this + other; }
    LongInteger& operator-=(const LongInteger& other) { return *this = *this - other; }
    LongInteger operator+(const LongInteger& other) const { return sum(other, false); }
    LongInteger operator-(const LongInteger& other) const { return sum(other, true); }
    bool operator==(const LongInteger& other) const { return compare(other) == 0; }
    bool operator<(const LongInteger& other) const { return compare(other) < 0; }

  private:
    bool is_negative() const { return !words_.empty() && words_.back() >> 63; }

    int compare(const LongInteger& other) const {
        if (is_negative() != other.is_negative()) return is_negative() ? -1 : 1;
        for (std::size_t i = std::max(words_.size(), other.words_.size()); i--;)
            if (word(i) != other.word(i)) return word(i) < other.word(i) ? -1 : 1;
        return 0;
    }

    LongInteger sum(const LongInteger& other, bool negated) const {
        LongInteger result;
        std::vector<Word>& words = result.words_;
        words.resize(std::max(words_.size(), other.words_.size()) + 1);
        Wide carry = negated;
        for (std::size_t i = 0; i < words.size(); ++i, carry >>= 64)
            words[i] = Word(carry += Wide(word(i)) + (other.word(i) ^ -Word(negated)));
        while (words.size() > 1 && words.back() == -(words[words.size() - 2] >> 63))
            words.pop_back();
        return result;
    }

    std::vector<Word> words_;
};

}  // namespace submin::planar
