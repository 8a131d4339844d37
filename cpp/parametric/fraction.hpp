// Exact fractions of 128-bit integers.
#pragma once

#include "base/numbers.hpp"

namespace submin {

struct Fraction {
    Wide numerator = 0, denominator = 1;  // in lowest terms, with a positive denominator

    static Fraction reduced(Wide top, Wide bottom) {
        Wide a = top, b = bottom;
        while (const Wide rest = divide(a, b).second) a = std::exchange(b, rest);
        return {divide(top, b).first, divide(bottom, b).first};
    }
    double rounded() const { return to_double(numerator) / to_double(denominator); }

    friend bool operator==(const Fraction& a, const Fraction& b) {
        return a.numerator == b.numerator && a.denominator == b.denominator;
    }
    // Compares continued fractions, because cross products could overflow.
    friend bool operator<(Fraction a, Fraction b) {
        if (a.denominator == b.denominator) return a.numerator < b.numerator;
        for (;;) {
            const auto [whole_a, rest_a] = divide(a.numerator, a.denominator);
            const auto [whole_b, rest_b] = divide(b.numerator, b.denominator);
            if (whole_a != whole_b) return whole_a < whole_b;
            if (!rest_a || !rest_b) return rest_b > 0;
            const Fraction inverse_a{a.denominator, rest_a};
            a = {b.denominator, rest_b};
            b = inverse_a;
        }
    }
};

}  // namespace submin
