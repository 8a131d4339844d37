// Checks a TIFF's LZW codes. The decoder that we use follows a code that is not yet in its table.
#pragma once

#include <cstddef>
#include <cstdint>

namespace submin {

inline bool lzw_codes_exist(const std::uint8_t* bytes, std::size_t size) {
    constexpr unsigned kClear = 256, kEnd = 257, kMostEntries = 5120;
    // Before TIFF 5 the low bit came first, and the codes grew wider one entry later.
    const bool is_old = size > 1 && !bytes[0] && bytes[1] & 1;
    unsigned held = 0, bits = 0, width = 9, entries = kEnd;
    for (std::size_t at = 0; at < size; ++at) {
        bits = is_old ? bits | unsigned(bytes[at]) << held : bits << 8 | bytes[at];
        if ((held += 8) < width) continue;
        held -= width;
        const unsigned code = (is_old ? bits : bits >> held) & ((1u << width) - 1);
        if (is_old) bits >>= width;
        if (code == kEnd) break;
        // A code may name the entry that it is about to make. The first after a clear makes none.
        if (code > entries || entries > kMostEntries) return false;
        entries = code == kClear ? kEnd : entries + 1;
        width = code == kClear ? 9 : width + (width < 12 && entries + !is_old == 1u << width);
    }
    return true;
}

}  // namespace submin
