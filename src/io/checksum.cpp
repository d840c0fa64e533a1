#include "io/checksum.hpp"

#include <fmt/format.h>
#include <openssl/evp.h>

#include <array>

#include "asperity/error.hpp"

namespace asperity::io {
namespace {

std::string digest(std::string_view bytes, const EVP_MD* method) {
  std::array<unsigned char, EVP_MAX_MD_SIZE> sum{};
  unsigned size = 0;
  if (EVP_Digest(bytes.data(), bytes.size(), sum.data(), &size, method, nullptr) != 1) {
    throw Error("OpenSSL could not compute a checksum; check its configuration.");
  }
  std::string text;
  for (unsigned i = 0; i < size; ++i) text += fmt::format("{:02x}", sum[i]);
  return text;
}

}  // namespace

std::string sha256(std::string_view bytes) { return digest(bytes, EVP_sha256()); }

std::string md5(std::string_view bytes) { return digest(bytes, EVP_md5()); }

}  // namespace asperity::io
