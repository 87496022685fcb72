#include "base/workers.hpp"

#include <atomic>
#include <chrono>
#include <exception>
#include <future>
#include <system_error>
#include <vector>

namespace photonsync {
namespace {

struct Cancelled : std::exception {};

template <typename Task>
void add_workers(const Task& task, std::uint64_t wanted, std::vector<std::future<void>>& workers) {
  try {
    while (workers.size() < wanted) workers.push_back(std::async(std::launch::async, task));
  } catch (const std::system_error&) {
    return;  // the system has no more threads, and fewer give the same result
  }
}

}  // namespace

void run_on_threads(std::uint64_t threads, const std::function<void(const Progress&)>& work,
                    const std::function<void()>& tell) {
  std::atomic<bool> cancelled{false};
  const Progress check = [&](std::uint64_t, std::uint64_t) {
    if (cancelled) throw Cancelled();
  };
  const Progress poll = [&](std::uint64_t, std::uint64_t) {
    check(0, 0);
    tell();
  };
  const auto work_until_cancelled = [&] {
    try {
      work(check);
    } catch (const Cancelled&) {
      return;  // the thread that cancelled the job has the reason
    } catch (...) {
      cancelled = true;
      throw;
    }
  };
  // A future waits for its thread as it is destroyed, so none outlives this call.
  std::vector<std::future<void>> workers;
  try {
    if (threads > 1) add_workers(work_until_cancelled, threads - 1, workers);
    work(poll);
    for (const std::future<void>& worker : workers) {
      while (worker.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready) {
        poll(0, 0);
      }
    }
  } catch (const Cancelled&) {
    for (std::future<void>& worker : workers) worker.get();
  } catch (...) {
    cancelled = true;
    throw;
  }
  for (std::future<void>& worker : workers) worker.get();
}

}  // namespace photonsync
