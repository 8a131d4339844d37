// What every binding needs: array types, and a pulse that listens to Python.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <chrono>

#include "support.hpp"

namespace submin {

namespace nb = nanobind;

template <class T>
using In = nb::ndarray<const T, nb::c_contig, nb::device::cpu>;
template <class T>
using Out = nb::ndarray<T, nb::c_contig, nb::device::cpu>;

// Throws on Ctrl-C, and OutOfTime when the seconds are up. It is for the calling thread, with the
// GIL released, and takes the GIL so seldom that other Python threads barely slow it.
inline Pulse python_pulse(double seconds_left = std::numeric_limits<double>::infinity()) {
    using Clock = std::chrono::steady_clock;
    return Pulse([seconds_left, start = Clock::now(), next_look = 0.05]() mutable {
        const double elapsed = std::chrono::duration<double>(Clock::now() - start).count();
        if (elapsed >= seconds_left) throw OutOfTime{};
        if (elapsed < next_look) return;
        next_look = elapsed + 0.05;
        nb::gil_scoped_acquire gil;
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
    });
}

inline nb::object to_python(Wide x) {
    return (nb::int_(Int(x >> 64)) << nb::int_(64)) | nb::int_(std::uint64_t(x));
}

template <class T>
nb::ndarray<nb::numpy, T> to_numpy(std::vector<T>&& values) {
    auto held = std::make_unique<std::vector<T>>(std::move(values));
    nb::capsule owner(held.get(), [](void* p) noexcept { delete static_cast<std::vector<T>*>(p); });
    std::vector<T>& kept = *held.release();
    return {kept.data(), {kept.size()}, owner};
}

}  // namespace submin
