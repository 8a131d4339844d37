// What every binding needs: array types, and an interrupt that listens to Python.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>

#include <chrono>
#include <thread>

#include "base/interrupt.hpp"

namespace submin {

namespace nb = nanobind;
using namespace nb::literals;

template <class T>
using In = nb::ndarray<const T, nb::c_contig, nb::device::cpu>;
template <class T>
using Out = nb::ndarray<T, nb::c_contig, nb::device::cpu>;
template <class T>
using Maybe = std::optional<In<T>>;

constexpr double kForever = std::numeric_limits<double>::infinity();

[[noreturn]] inline void sleep_forever() {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}

// Runs a call of Python's C API that may wait for the GIL. Once Python is exiting, it ends a daemon
// thread there by unwinding its stack, which aborts the process at the first destructor. So the
// thread sleeps instead, as it does from Python 3.14. Inlined into a destructor, the guard is lost.
template <class Call>
[[gnu::noinline]] void surviving_exit(Call&& call) {
    struct Guard {
        bool returned = false;
        ~Guard() {
            if (!returned) sleep_forever();
        }
    } guard;
    call();
    guard.returned = true;
}

// Holds the GIL while it lives. Unlike nanobind's, it lets Python exit meanwhile.
class WithGil {
  public:
    WithGil() {
        if (!Py_IsInitialized()) sleep_forever();
        surviving_exit([this] { state_ = PyGILState_Ensure(); });
    }
    WithGil(const WithGil&) = delete;
    ~WithGil() { PyGILState_Release(state_); }

    template <class... Arguments>
    nb::object call(nb::handle function, Arguments&&... arguments) const {
        const nb::tuple all = nb::make_tuple(std::forward<Arguments>(arguments)...);
        PyObject* result = nullptr;
        surviving_exit([&] { result = PyObject_CallObject(function.ptr(), all.ptr()); });
        if (!result) throw nb::python_error();
        return nb::steal(result);
    }

  private:
    PyGILState_STATE state_;
};

// Throws on Ctrl-C, and OutOfTime when the seconds are up. It is for the calling thread, with the
// GIL released, and takes the GIL so seldom that other Python threads barely slow it.
inline Interrupt python_interrupt(double seconds_left = kForever,
                                  Int most_steps = Interrupt::kNoLimit) {
    using Clock = std::chrono::steady_clock;
    const auto check = [seconds_left, start = Clock::now(), next_look = 0.05]() mutable {
        const double elapsed = std::chrono::duration<double>(Clock::now() - start).count();
        if (elapsed >= seconds_left) throw OutOfTime{};
        if (elapsed < next_look) return;
        next_look = elapsed + 0.05;
        const WithGil gil;
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
    };
    return Interrupt(check, most_steps);
}

// Releases the GIL while it lives. As a temporary, it covers the call that it gives the interrupt
// to.
class WithoutGil {
  public:
    explicit WithoutGil(double seconds_left = kForever, Int most_steps = Interrupt::kNoLimit)
        : interrupt_(python_interrupt(seconds_left, most_steps)), state_(PyEval_SaveThread()) {}
    WithoutGil(const WithoutGil&) = delete;
    ~WithoutGil() {
        surviving_exit([this] { PyEval_RestoreThread(state_); });
    }
    Interrupt& interrupt() { return interrupt_; }

  private:
    Interrupt interrupt_;
    PyThreadState* state_;
};

inline nb::object to_python(Wide x) {
    return (nb::int_(Int(x >> 64)) << nb::int_(64)) | nb::int_(std::uint64_t(x));
}

// An array that takes over the vector or Buffer.
template <class Storage>
auto to_numpy(Storage&& values, std::size_t size) {
    auto held = std::make_unique<Storage>(std::move(values));
    nb::capsule owner(held.get(), [](void* p) noexcept { delete static_cast<Storage*>(p); });
    auto* data = held.release()->data();
    return nb::ndarray<nb::numpy, std::remove_pointer_t<decltype(data)>>(data, {size}, owner);
}

template <class T>
auto to_numpy(std::vector<T>& values) {
    return to_numpy(std::move(values), values.size());
}

}  // namespace submin
