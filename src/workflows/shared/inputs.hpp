#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace asperity::batch {

/// Marks a folder as the program's output, and lists the files that were written there.
inline constexpr std::string_view output_marker = ".asperity-output";
inline constexpr std::string_view cache_folder = ".asperity-cache";
inline constexpr std::string_view surface_folder = "surfaces";
inline constexpr std::string_view spectrum_folder = "spectra";
/// A file in those two is named STEM-MARK-KIND.ENDING, with this many hexadecimal digits as its mark.
inline constexpr std::size_t mark_length = 10;

struct Input {
  std::string file;         ///< UTF-8, with forward slashes
  std::string fault;        ///< why a folder could not be listed
  bool named = false;       ///< by the user, who therefore takes it for a scan
  bool unchanged = false;   ///< known to be as it was when it was last analysed
  bool in_writing = false;  ///< being saved anew, so that its last result must stand meanwhile
};

/// The files in and below `paths`, each once, in a fixed order. Leaves out hidden folders and what the program
/// wrote. Throws UsageError if a result would replace one of them.
std::vector<Input> list_inputs(const std::vector<std::filesystem::path>& paths,
                               const std::optional<std::filesystem::path>& out,
                               const std::function<bool(const std::filesystem::path&)>& admits = {});

/// For naming results: the stems of the files, made to differ even on a file system that ignores case.
std::vector<std::string> unique_stems(const std::vector<Input>& inputs);

/// Follows a folder into which an instrument saves.
class Watch {
 public:
  using Clock = std::chrono::steady_clock;

  explicit Watch(std::chrono::duration<double> settling_time) : settling_time_(settling_time) {}

  /// The files whose size and date have stood still for the settling time, unless they are those last handled.
  /// A handled file that is being saved anew stays among them, lest a verdict be given without it.
  std::optional<std::vector<Input>> settled(std::vector<Input> listed, Clock::time_point now);
  /// Call it once the last result of settled() has been analysed and reported.
  void handled() { handled_ = offered_; }

 private:
  using Stamp = std::pair<std::uintmax_t, std::filesystem::file_time_type>;
  struct Sighting {
    Stamp stamp;
    Clock::time_point since;
  };

  std::chrono::duration<double> settling_time_;
  std::map<std::string, Sighting> seen_;
  std::map<std::string, Stamp> offered_;
  std::map<std::string, Stamp> handled_;
};

}  // namespace asperity::batch
