// Prints Ra and Rz of each trace named on the command line.
#include <asperity/evaluate.hpp>
#include <asperity/io.hpp>
#include <iostream>

int main(int argc, char** argv) {
  int exit_code = 0;
  for (int i = 1; i < argc; ++i) {
    try {
      const asperity::Evaluation result = asperity::evaluate(asperity::read_scan(argv[i]), {.lambda_c_um = 800});
      const double ra_um = result.parameters.at("Ra");
      const double rz_um = result.parameters.at("Rz");
      std::cout << argv[i] << ": Ra " << ra_um << " µm, Rz " << rz_um << " µm\n";
      for (const std::string& warning : result.warnings) std::cerr << argv[i] << ": " << warning << '\n';
    } catch (const std::exception& error) {
      std::cerr << error.what() << '\n';
      exit_code = 1;
    }
  }
  return exit_code;
}
