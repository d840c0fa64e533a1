#include "server/lane.hpp"

#include <fmt/format.h>

#include <array>
#include <bit>
#include <cstdio>
#include <new>

#include "system/this_program.hpp"

namespace asperity::server {
namespace {

/// Precedes each message in either direction.
struct Envelope {
  std::uint64_t status = 0;
  std::uint64_t size = 0;
};
using EnvelopeBytes = std::array<char, sizeof(Envelope)>;

std::string envelope_for(Status status, std::string_view body) {
  const auto bytes = std::bit_cast<EnvelopeBytes>(Envelope{static_cast<std::uint64_t>(status), body.size()});
  return {bytes.begin(), bytes.end()};
}

void send_to_server(Status status, std::string_view body) {
  const std::string envelope = envelope_for(status, body);
  for (const std::string_view part : {std::string_view(envelope), body}) {
    if (std::fwrite(part.data(), 1, part.size(), stdout) != part.size()) throw Cancelled();
  }
  if (std::fflush(stdout) != 0) throw Cancelled();
}

}  // namespace

Reply failure_reply() try { throw; } catch (const Refused& error) {
  return {error.status(), error.what()};
} catch (const Error& error) {
  return {Status::unprocessable, error.what()};
} catch (const std::bad_alloc&) {
  return {Status::broken, "The memory ran out; use fewer points or a smaller area."};
} catch (const std::exception& error) {
  return {Status::broken, error.what()};
}

Reply Lane::ask(std::string_view request, const std::function<bool()>& wanted) {
  constexpr std::chrono::milliseconds glance{50};
  const std::scoped_lock lock(turn_);
  // An idle child says nothing, unless it has died.
  if (!child_ || child_->speaks_within({})) child_ = std::make_unique<ChildProcess>(program_file(), arguments_);
  child_->tell(envelope_for(Status::ok, request));
  child_->tell(request);
  while (wanted()) {
    if (!child_->speaks_within(glance)) continue;
    EnvelopeBytes bytes{};
    if (child_->hear(bytes) != bytes.size()) break;
    const auto envelope = std::bit_cast<Envelope>(bytes);
    Reply reply{static_cast<Status>(envelope.status), std::string(envelope.size, '\0')};
    if (child_->hear(reply.body) != envelope.size) break;
    set_progress(reply.status == Status::progress ? reply.body : "");
    if (reply.status != Status::progress) return reply;
  }
  child_->kill();
  child_.reset();
  set_progress("");
  return {Status::broken,
          "The work on this stopped unexpectedly; the file may be damaged or too large for the memory."};
}

std::string Lane::progress() const {
  const std::scoped_lock lock(progress_mutex_);
  return progress_;
}

void Lane::set_progress(std::string text) {
  const std::scoped_lock lock(progress_mutex_);
  progress_ = std::move(text);
}

void work_in_lane(const std::function<std::string(std::string_view request, const Progress& progress)>& answer) {
  const Progress progress = [](std::size_t done, std::size_t all) {
    send_to_server(Status::progress, fmt::format("{} {}", done, all));
  };
  for (Envelope envelope; std::fread(&envelope, sizeof envelope, 1, stdin) == 1;) {
    std::string request(envelope.size, '\0');
    if (std::fread(request.data(), 1, request.size(), stdin) != request.size()) return;
    Reply reply;
    try {
      reply.body = answer(request, progress);
    } catch (const std::exception&) {
      reply = failure_reply();
    }
    send_to_server(reply.status, reply.body);
  }
}

}  // namespace asperity::server
