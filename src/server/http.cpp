#include "server/http.hpp"

#include <fmt/format.h>
#include <httplib.h>

#include <charconv>
#include <chrono>
#include <map>

#include "server/folder.hpp"
#include "server/lane.hpp"
#include "server/page.hpp"

namespace asperity::server {
namespace {

using httplib::Request;
using httplib::Response;

constexpr const char* loopback = "127.0.0.1";
constexpr std::size_t most_head_bytes = 64 << 10;  // room for the cookies of other programs on this host
constexpr std::uint64_t most_job_bytes = 8 << 20;  // a model and a long table of runs
constexpr std::uint64_t most_upload_bytes = std::uint64_t{4} << 30U;
constexpr std::chrono::seconds patience{5};  // for the whole head, and for each further piece
constexpr std::size_t connections = 32;      // a browser opens six

/// cpp-httplib would read a head of any length for any time. This stream ends instead, until a request is admitted.
class RationedStream : public httplib::Stream {
 public:
  explicit RationedStream(httplib::Stream& inner) : inner_(inner) {}

  void admit() { admitted_ = true; }

  ssize_t read(char* bytes, std::size_t size) override {
    if (!admitted_ && (bytes_read_ > most_head_bytes || std::chrono::steady_clock::now() > deadline_)) return 0;
    bytes_read_ += size;
    return inner_.read(bytes, size);
  }
  ssize_t write(const char* bytes, std::size_t size) override { return inner_.write(bytes, size); }
  bool is_readable() const override { return inner_.is_readable(); }
  bool is_writable() const override { return inner_.is_writable(); }
  void get_remote_ip_and_port(std::string& ip, int& port) const override { inner_.get_remote_ip_and_port(ip, port); }
  void get_local_ip_and_port(std::string& ip, int& port) const override { inner_.get_local_ip_and_port(ip, port); }
  socket_t socket() const override { return inner_.socket(); }

 private:
  httplib::Stream& inner_;
  std::chrono::steady_clock::time_point deadline_ = std::chrono::steady_clock::now() + patience;
  std::size_t bytes_read_ = 0;
  bool admitted_ = false;
};

/// The connection that this thread is serving, which cpp-httplib does not pass to handlers.
thread_local RationedStream* connection = nullptr;

/// One request per connection, so that the unread body of a refused request is never taken for another.
class OneShotServer : public httplib::Server {
  bool process_and_close_socket(socket_t socket) override {
    const auto handle = [this](httplib::Stream& inner) {
      RationedStream stream(inner);
      connection = &stream;
      bool closed = false;
      const bool done = process_request(stream, true, closed, [](Request& request) {
        request.ranges.clear();
        request.headers.erase("Accept-Encoding");  // compressing takes longer than the loopback does
      });
      connection = nullptr;
      return done;
    };
    const bool done = httplib::detail::process_client_socket(socket, patience.count(), 0, patience.count(), 0, handle);
    ::shutdown(socket, 2);  // both directions, also where a child has inherited the socket
    httplib::detail::close_socket(socket);
    return done;
  }
};

/// Takes the same time wherever the two differ.
bool is_same_secret(std::string_view given, std::string_view secret) {
  if (given.size() != secret.size()) return false;
  int difference = 0;
  for (std::size_t i = 0; i < secret.size(); ++i) difference |= given[i] ^ secret[i];
  return difference == 0;
}

/// Judges the head alone, before any of the body is read.
Reply admission(const Request& request, const std::string& token) {
  // Another host name means that a web site has pointed its own name here.
  const std::string host = request.get_header_value("Host");
  const std::string host_name = host.substr(0, host.find(':'));
  if (request.get_header_value_count("Host") != 1 || (host_name != loopback && host_name != "localhost")) {
    return {Status::forbidden, "The workbench answers only to 127.0.0.1 and localhost."};
  }
  if (request.has_header("Origin") && request.get_header_value("Origin") != "http://" + host) {
    return {Status::forbidden, "The workbench answers only to its own page."};
  }
  if (!is_same_secret(request.get_param_value("token"), token)) {
    return {Status::forbidden, "The token is missing or out of date; open the address that asperity serve printed."};
  }
  if (request.method == "GET") return {};
  const bool is_upload = request.path == "/upload";
  if (request.method != "POST" || (!is_upload && request.path != "/job")) return {Status::not_found, ""};
  if (request.get_header_value_count("Content-Length") != 1 || request.has_header("Transfer-Encoding")) {
    return {Status::length_required, "A request must state its length."};
  }
  const std::string stated = request.get_header_value("Content-Length");
  std::uint64_t length = 0;
  const auto [end, error] = std::from_chars(stated.data(), stated.data() + stated.size(), length);
  if (error != std::errc() || end != stated.data() + stated.size() || request.has_header("Content-Encoding") ||
      request.is_multipart_form_data()) {
    return {Status::malformed, ""};
  }
  if (length > (is_upload ? most_upload_bytes : most_job_bytes)) {
    return {Status::too_large, is_upload ? "The file is larger than 4 GiB; copy it into the folder instead."
                                         : "The request is larger than 8 MiB."};
  }
  return {};
}

void answer_with(Response& response, Reply reply) {
  response.status = static_cast<int>(reply.status);
  response.body = std::move(reply.body);
  response.set_header("Content-Type",
                      reply.status == Status::ok ? "application/octet-stream" : "text/plain; charset=utf-8");
}

void add_guards(httplib::Server& server, const std::string& token) {
  server.set_default_headers({
      {"Content-Security-Policy",
       "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "
       "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
      {"X-Content-Type-Options", "nosniff"},
      {"Cross-Origin-Resource-Policy", "same-origin"},
      {"Referrer-Policy", "same-origin"},
      {"Cache-Control", "no-store"},
  });
  server.set_pre_routing_handler([&token](const Request& request, Response& response) {
    Reply verdict = admission(request, token);
    if (verdict.status == Status::ok) {
      connection->admit();
      return httplib::Server::HandlerResponse::Unhandled;
    }
    answer_with(response, std::move(verdict));
    return httplib::Server::HandlerResponse::Handled;
  });
  server.set_exception_handler([](const Request&, Response& response, const std::exception_ptr& error) {
    try {
      std::rethrow_exception(error);
    } catch (const std::exception&) {
      answer_with(response, failure_reply());
    }
  });
  // The default, SO_REUSEPORT, would let a second server take some of the requests.
  server.set_socket_options([](socket_t socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
}

void add_page(httplib::Server& server, const std::string& token) {
  std::string html = page_html();
  constexpr std::string_view mark = "TOKEN";
  for (auto at = html.find(mark); at != std::string::npos; at = html.find(mark)) html.replace(at, mark.size(), token);
  const auto add = [&](const char* pattern, std::string text, const std::string& type) {
    server.Get(pattern, [content = std::move(text), type](const Request&, Response& response) {
      response.set_content(content, type + "; charset=utf-8");
    });
  };
  add("/", std::move(html), "text/html");
  add("/script", page_script(), "text/javascript");
  add("/style", page_style(), "text/css");
}

void add_work(httplib::Server& server, std::map<std::string, Lane>& lanes) {
  const auto lane_of = [&lanes](const Request& request) -> Lane& {
    const auto lane = lanes.find(request.get_param_value("lane"));
    if (lane == lanes.end()) throw Refused(Status::not_found, "There is no such lane.");
    return lane->second;
  };
  // A job is cancelled by closing its connection.
  server.Post("/job", [lane_of](const Request& request, Response& response) {
    answer_with(response, lane_of(request).ask(request.body, [] { return connection->is_writable(); }));
  });
  server.Get("/progress", [lane_of](const Request& request, Response& response) {
    answer_with(response, {Status::ok, lane_of(request).progress()});
  });
  server.Post("/upload", [](const Request& request, Response& response, const httplib::ContentReader& read) {
    store_file(request.get_param_value("name"), IfTaken::refuse, [&](std::ostream& stream) {
      return read([&](const char* bytes, std::size_t size) {
        return stream.write(bytes, static_cast<std::streamsize>(size)).good();
      });
    });
    answer_with(response, {});
  });
}

}  // namespace

void serve(std::uint16_t port, const std::string& threads, const std::function<void(const std::string&)>& announce) {
  const std::string token = random_word();
  // Neither the listing nor the open scan waits for the gallery or for a long run.
  std::map<std::string, Lane> lanes;
  for (const char* const name : {"files", "view", "gallery", "long"}) {
    lanes.try_emplace(name, std::vector<std::string>{"work", name, threads});
  }

  OneShotServer server;
  server.new_task_queue = [] { return new httplib::ThreadPool(connections); };
  server.set_tcp_nodelay(true);
  add_guards(server, token);
  add_page(server, token);
  add_work(server, lanes);

  const int bound = port == 0 ? server.bind_to_any_port(loopback) : server.bind_to_port(loopback, port) ? port : -1;
  if (bound < 0) throw Error(fmt::format("Port {} is taken or not allowed; choose another, or 0 for any.", port));
  announce(fmt::format("http://{}:{}/?token={}", loopback, bound, token));
  if (!server.listen_after_bind()) throw Error("The workbench can accept no more connections; start it again.");
}

}  // namespace asperity::server
