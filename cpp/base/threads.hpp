// Threads: over tasks that give rise to more tasks, and over the turns of a loop.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>

#include "base/interrupt.hpp"

namespace submin {

// Each thread works through a stack of its own, and gives half of it away when another is idle.
template <class Task>
class TaskPool {
  public:
    explicit TaskPool(std::vector<Task> tasks) : shared_(std::move(tasks)) {}

    // Runs work(thread, task, stack, interrupt), which may push new tasks once it can no longer
    // throw. Only the calling thread polls `interrupt`. The first exception stops all threads and
    // is rethrown.
    template <class Work>
    void run(int threads, Interrupt& interrupt, Work&& work) {
        threads_ = threads;
        std::vector<std::thread> others;
        others.reserve(threads);
        try {
            for (int i = 1; i < threads; ++i)
                others.emplace_back([&, i] { serve(i, nullptr, work); });
        } catch (const std::system_error&) {
            // The threads that did start do all the work.
        }
        serve(0, &interrupt, work);
        for (std::thread& other : others) other.join();
        if (error_) std::rethrow_exception(error_);
    }

    // What an exception left undone.
    const std::vector<Task>& unfinished() const { return shared_; }

  private:
    struct Stopped {};

    template <class Work>
    void serve(int thread, Interrupt* outer, Work& work) {
        std::vector<Task> stack;
        try {
            const auto check = [&] {
                if (stopped_) throw Stopped{};
                if (outer) outer->poll(Interrupt::kInterval + 1);
            };
            Interrupt interrupt(check);
            while (take(stack, check)) {
                while (!stack.empty()) {
                    if (stack.size() > 1 && has_idle_thread_.load(std::memory_order_relaxed))
                        share(stack);
                    const std::size_t top = stack.size() - 1;
                    work(thread, Task(stack[top]), stack, interrupt);
                    stack[top] = stack.back();
                    stack.pop_back();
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
                ++busy_;
                return true;
            }
            if (!busy_) return false;
            has_idle_thread_ = true;
            changed_.wait_for(lock, std::chrono::milliseconds(5));
        }
    }

    void share(std::vector<Task>& stack) {
        const std::lock_guard lock(mutex_);
        shared_.reserve(shared_.size() + stack.size() / 2);
        std::size_t kept = 0;
        for (std::size_t i = 1; i < stack.size(); i += 2) shared_.push_back(stack[i]);
        for (std::size_t i = 0; i < stack.size(); i += 2) stack[kept++] = stack[i];
        stack.resize(kept);
        has_idle_thread_ = false;
        changed_.notify_all();
    }

    std::mutex mutex_;
    std::condition_variable changed_;
    std::vector<Task> shared_;
    int threads_ = 1, busy_ = 0;
    std::atomic<bool> has_idle_thread_{false}, stopped_{false};
    std::exception_ptr error_;
};

// Calls work(thread, i, interrupt) for each i below `count`.
template <class Work>
void in_parallel(int threads, Int count, Interrupt& interrupt, Work&& work) {
    if (threads < 2 || count < 2) {
        for (Int i = 0; i < count; ++i) work(0, i, interrupt);
        return;
    }
    std::atomic<Int> next{0};
    const int lanes = int(std::min<Int>(threads, count));
    TaskPool<int>(std::vector<int>(lanes))
        .run(lanes, interrupt, [&](int thread, int, auto&, Interrupt& own) {
            for (Int i; (i = next++) < count;) work(thread, i, own);
        });
}

}  // namespace submin
