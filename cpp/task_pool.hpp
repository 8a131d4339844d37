// Threads over tasks that give rise to more tasks.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>

#include "support.hpp"

namespace submin {

// Each thread works through a stack of its own, and gives half of it away when another is idle.
template <class Task>
class TaskPool {
  public:
    explicit TaskPool(std::vector<Task> tasks) : shared_(std::move(tasks)) {}

    // Runs work(thread, task, stack, pulse), which may push new tasks once it can no longer throw.
    // Only the calling thread beats `pulse`. The first exception stops all threads and is rethrown.
    template <class Work>
    void run(int threads, Pulse& pulse, Work&& work) {
        threads_ = threads;
        std::vector<std::thread> others;
        others.reserve(threads);
        try {
            for (int i = 1; i < threads; ++i)
                others.emplace_back([&, i] { serve(i, nullptr, work); });
        } catch (const std::system_error&) {
            // The threads that did start do all the work.
        }
        serve(0, &pulse, work);
        for (std::thread& other : others) other.join();
        if (error_) std::rethrow_exception(error_);
    }

    // What an exception left undone.
    const std::vector<Task>& unfinished() const { return shared_; }

  private:
    struct Stopped {};
    static constexpr Int kForceCheck = Int(1) << 40;

    template <class Work>
    void serve(int thread, Pulse* outer, Work& work) {
        std::vector<Task> stack;
        try {
            const auto check = [&] {
                if (stopped_) throw Stopped{};
                if (outer) outer->beat(kForceCheck);
            };
            Pulse pulse(check);
            while (take(stack, check)) {
                while (!stack.empty()) {
                    if (stack.size() > 1 && hungry_.load(std::memory_order_relaxed)) share(stack);
                    const std::size_t top = stack.size() - 1;
                    work(thread, Task(stack[top]), stack, pulse);
                    stack[top] = stack.back(), stack.pop_back();
                }
                const std::lock_guard lock(mutex_);
                if (!--busy_) changed_.notify_all();
            }
        } catch (...) {
            const std::lock_guard lock(mutex_);
            if (!stopped_.exchange(true)) error_ = std::current_exception();
            changed_.notify_all();
            try {
                shared_.insert(shared_.end(), stack.begin(), stack.end());
            } catch (const std::bad_alloc&) {
                error_ = std::current_exception();
            }
        }
    }

    template <class Check>
    bool take(std::vector<Task>& stack, const Check& check) {
        for (;;) {
            check();
            std::unique_lock lock(mutex_);
            if (!shared_.empty()) {
                // Only a share, or a long task would keep the rest from a thread that starts late.
                const auto rest = shared_.end() - (shared_.size() + threads_ - 1) / threads_;
                stack.assign(rest, shared_.end());
                shared_.erase(rest, shared_.end());
                return ++busy_, true;
            }
            if (!busy_) return false;
            hungry_ = true;
            changed_.wait_for(lock, std::chrono::milliseconds(5));
        }
    }

    void share(std::vector<Task>& stack) {
        const std::lock_guard lock(mutex_);
        shared_.reserve(shared_.size() + stack.size() / 2);
        std::size_t kept = 0;
        for (std::size_t i = 0; i < stack.size(); ++i)
            i % 2 ? shared_.push_back(stack[i]) : void(stack[kept++] = stack[i]);
        stack.resize(kept);
        hungry_ = false;
        changed_.notify_all();
    }

    std::mutex mutex_;
    std::condition_variable changed_;
    std::vector<Task> shared_;
    int threads_ = 1, busy_ = 0;
    std::atomic<bool> hungry_{false}, stopped_{false};
    std::exception_ptr error_;
};

}  // namespace submin
