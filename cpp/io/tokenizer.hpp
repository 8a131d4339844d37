// Splits text into rows of fields, reads decimals exactly, and numbers the distinct words.
// It knows no file format and accepts any bytes. O(length) time, 11 bytes a field.
#pragma once

#include <deque>
#include <string>

#include "base/interrupt.hpp"
#include "base/memory.hpp"
#include "io/decimal.hpp"

namespace submin {

inline bool is_blank(char c) { return c == ' ' || (c >= '\t' && c <= '\r' && c != '\n'); }

// Numbers distinct words in order of arrival, by open addressing. It keeps views, not copies.
class Vocabulary {
  public:
    std::vector<std::string_view> words;

    Int number(std::string_view word) {
        if (2 * words.size() >= size_) grow();
        Cell wanted{std::uint32_t(std::hash<std::string_view>{}(word)), 0, {}};
        word.copy(wanted.start.data(), kInline);
        wanted.start[kInline] = char(std::min(word.size(), kInline + 1));
        for (std::size_t i = wanted.hash;; ++i) {
            Cell& cell = cells_[i & (size_ - 1)];
            if (!cell.successor) {
                words.push_back(word);
                cell = wanted;
                cell.successor = std::uint32_t(words.size());
            }
            if (cell.hash == wanted.hash && cell.start == wanted.start &&
                (word.size() <= kInline || words[cell.successor - 1] == word))
                return cell.successor - 1;
        }
    }

  private:
    // A short word lies in its cell, so that finding it misses the cache once and not three times.
    static constexpr std::size_t kInline = 23;
    struct Cell {
        std::uint32_t hash, successor;        // the word's number plus one, or 0 if free
        std::array<char, kInline + 1> start;  // its first bytes, then its length
    };

    void grow() {
        if (words.size() >= std::size_t(1) << 30)
            throw std::overflow_error("the file has more than the limit of 2^30 distinct words");
        const std::size_t size = std::max<std::size_t>(64, 2 * size_);
        Buffer<Cell> larger(size);
        for (std::size_t old = 0; old < size_; ++old) {
            if (!cells_[old].successor) continue;
            std::size_t i = cells_[old].hash;
            while (larger[i & (size - 1)].successor) ++i;
            larger[i & (size - 1)] = cells_[old];
        }
        cells_ = std::move(larger);
        size_ = size;
    }

    Buffer<Cell> cells_;
    std::size_t size_ = 0;
};

struct Dialect {
    char delimiter;        // a space stands for any run of blanks
    std::string comments;  // a line that starts with one of these is skipped
    bool bare_comments;    // ... even if the marker runs on into a word
    bool verbatim;         // only kInteger counts as a number, so that no spelling is lost
};

// Row r holds the fields starts[r]..starts[r + 1] - 1. None is empty or ends in an empty field.
class Tokenizer {
  public:
    std::vector<Int> starts{0}, digits;
    std::vector<std::uint32_t> lines;
    std::vector<std::uint8_t> kinds;
    std::vector<std::int16_t> exponents;
    Vocabulary vocabulary;
    std::uint32_t open_quote = 0;  // the line of a quote that never closes, which ends the work

    Tokenizer(std::string_view text, Dialect dialect, Interrupt interrupt)
        : at_(text.data()),
          end_(at_ + text.size()),
          dialect_(std::move(dialect)),
          spaced_(dialect_.delimiter == ' '),
          interrupt_(std::move(interrupt)) {
        for (int c = 0; c < 256; ++c)
            ends_field_[c] = c == '\n' || (spaced_ ? is_blank(c) : char(c) == dialect_.delimiter);
        reserve();
        for (; at_ < end_ && !open_quote; ++line_) {
            interrupt_.poll();
            read_row();
            at_ += at_ < end_;
        }
    }

  private:
    bool ends_field(char c) const { return ends_field_[std::uint8_t(c)]; }
    bool in_line() const { return at_ < end_ && *at_ != '\n'; }
    bool is_marker(char c) const { return dialect_.comments.find(c) != std::string::npos; }

    // Growing by doubling would need up to three times the memory.
    void reserve() {
        std::size_t fields = 1, rows = 1;
        for (const char* c = at_; end_ - c > 1;) {
            interrupt_.poll(1 << 10);
            for (const char* stop = c + std::min<Int>(1 << 14, end_ - c - 1); c < stop; ++c) {
                const bool last = ends_field(c[0]) < ends_field(c[1]);
                fields += last;
                rows += last & (c[1] == '\n');
            }
        }
        digits.reserve(fields);
        kinds.reserve(fields);
        exponents.reserve(fields);
        starts.reserve(rows + 1);
        lines.reserve(rows);
    }

    void skip_blanks() {
        while (at_ < end_ && is_blank(*at_) && (spaced_ || *at_ != dialect_.delimiter)) ++at_;
    }

    bool at_comment(bool first) const {
        if (first ? !is_marker(*at_) : !spaced_ || (*at_ != '#' && *at_ != '%') || !is_marker(*at_))
            return false;
        return (first && dialect_.bare_comments) || at_ + 1 == end_ || at_[1] == ' ' ||
               at_[1] == '\n' || at_[1] == *at_;
    }

    void read_row() {
        const std::uint32_t first_line = line_;
        std::size_t gaps = 0;
        bool first = true;
        for (skip_blanks(); in_line(); skip_blanks(), first = false) {
            interrupt_.poll();
            if (at_comment(first)) {
                at_ = std::find(at_, end_, '\n');
                break;
            }
            if (const std::string_view field = read_field(); field.empty()) {
                ++gaps;
            } else {
                for (; gaps; --gaps) {
                    interrupt_.poll();
                    add({kEmpty});
                }
                add(classify(field));
            }
            at_ += in_line();
        }
        if (Int(kinds.size()) == starts.back()) return;
        starts.push_back(kinds.size());
        lines.push_back(first_line);
    }

    std::string_view read_field() {
        const char* from = at_;
        if (*at_ == '"') {
            const std::string_view inside = read_quoted();
            const char* closed = at_;
            if (!spaced_) skip_blanks();
            if (at_ == end_ || ends_field(*at_)) return trimmed(inside);
            at_ = closed;  // Text follows, so the quotes were part of a name.
        }
        while (at_ < end_ && !ends_field(*at_)) ++at_;
        return trimmed({from, std::size_t(at_ - from)});
    }

    std::string_view read_quoted() {
        const char* from = ++at_;
        const std::uint32_t opened = line_;
        bool doubled = false;
        for (; at_ < end_; ++at_) {
            line_ += *at_ == '\n';
            if (*at_ != '"') continue;
            if (at_ + 1 == end_ || at_[1] != '"') break;
            doubled = true;
            ++at_;
        }
        if (at_ == end_) {
            open_quote = opened;
            return {};
        }
        const std::string_view inside(from, at_++ - from);
        if (!doubled) return inside;
        std::string& plain = unescaped_.emplace_back();
        for (std::size_t i = 0; i < inside.size(); i += 1 + (inside[i] == '"')) plain += inside[i];
        return plain;
    }

    static std::string_view trimmed(std::string_view text) {
        while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
        while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
        return text;
    }

    Field classify(std::string_view text) {
        const Field field = read_number(text);
        if (field.kind == kInteger || (field.kind != kWord && !dialect_.verbatim)) return field;
        if (text != last_word_) {
            last_word_ = text;
            last_number_ = vocabulary.number(text);
        }
        return {kWord, last_number_};
    }

    void add(Field field) {
        kinds.push_back(field.kind);
        digits.push_back(field.digits);
        exponents.push_back(std::int16_t(field.exponent));
    }

    const char *at_, *const end_;
    const Dialect dialect_;
    const bool spaced_;
    Interrupt interrupt_;
    std::array<bool, 256> ends_field_;
    std::uint32_t line_ = 1;
    std::deque<std::string> unescaped_;
    std::string_view last_word_;
    Int last_number_ = 0;
};

}  // namespace submin
