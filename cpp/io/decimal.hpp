// Reads a decimal number exactly, and tells how it was spelled.
#pragma once

#include <charconv>
#include <cstdlib>
#include <string_view>

#include "base/numbers.hpp"

namespace submin {

// A number is digits * 10^exponent. For a word, digits is its place in the vocabulary.
enum Kind : std::uint8_t {
    kInteger,   // spelled the one plain way
    kPadded,    // an integer with a plus sign or leading zeros
    kDecimal,   // with a point or an exponent, or too long for 63 bits until its zeros are dropped
    kRounded,   // with more significant digits than 63 bits hold
    kInfinite,  // digits is the sign
    kWord,
    kEmpty,
};

struct Field {
    Kind kind = kWord;
    Int digits = 0;
    int exponent = 0;
};

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

inline bool spells(std::string_view text, std::string_view lower) {
    return std::equal(text.begin(), text.end(), lower.begin(), lower.end(),
                      [](char a, char b) { return (a | 32) == b; });
}

// A word, unless all of the text is one number.
inline Field read_number(std::string_view text) {
    constexpr Int kMost = std::numeric_limits<Int>::max(), kMostExponent = 9999;
    const char *at = text.data(), *const end = at + text.size();
    const char sign = at < end && (*at == '-' || *at == '+') ? *at++ : 0;
    const std::string_view body(at, end - at);
    Int digits = 0, exponent = 0, count = 0;
    bool point = false, full = false, rounded = false;
    for (; at < end; ++at) {
        if (!is_digit(*at)) {
            if (*at != '.' || point) break;
            point = true;
            continue;
        }
        ++count;
        const int digit = *at - '0';
        if (digits >= kMost / 10) full |= digits > (kMost - digit) / 10;
        if (full) {
            rounded |= digit != 0;
            exponent += !point;
        } else {
            digits = 10 * digits + digit;
            exponent -= point;
        }
    }
    if (!count) {
        if (!spells(body, "inf") && !spells(body, "infinity")) return {};
        return {kInfinite, sign == '-' ? -1 : 1};
    }
    if (at == end && !point && !full) {
        const bool padded = sign == '+' || (body[0] == '0' && (count > 1 || sign));
        return {padded ? kPadded : kInteger, sign == '-' ? -digits : digits};
    }
    if (at < end) {
        if ((*at++ | 32) != 'e') return {};
        const bool down = at < end && *at == '-';
        at += at < end && (*at == '-' || *at == '+');
        if (at == end) return {};
        Int power = 0;
        for (; at < end; ++at)
            if (!is_digit(*at) || (power = 10 * power + *at - '0') > kMostExponent) return {};
        exponent += down ? -power : power;
    }
    if (!digits) exponent = 0;
    for (; exponent < 0 && digits % 10 == 0; ++exponent) digits /= 10;
    for (; exponent > 0 && digits < kMost / 10; --exponent) digits *= 10;
    if (magnitude(exponent) > kMostExponent) return {};
    return {rounded ? kRounded : kDecimal, sign == '-' ? -digits : digits, int(exponent)};
}

// The double nearest to digits * 10^exponent, which may be zero or infinite.
inline double nearest_float(Int digits, Int exponent) {
    char text[48];  // With no point in it, the locale does not matter.
    char* end = std::to_chars(text, text + 20, digits).ptr;
    *end++ = 'e';
    end = std::to_chars(end, end + 20, exponent).ptr;
    *end = 0;
#ifdef __cpp_lib_to_chars  // It is several times as fast, but not every library has it.
    if (double x; std::from_chars(text, end, x).ec == std::errc()) return x;
#endif
    return std::strtod(text, nullptr);
}

}  // namespace submin
