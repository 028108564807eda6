// The C++ runner; see README.md.

#include <cmath>
#include <fstream>
#include <iostream>
#include <sstream>
#include <tsketch.hpp>

namespace {

using tsketch::Tensor;
using Complex = std::complex<double>;

double entry(int i, int j, int t) {
    return ((i + 1) * (j + 2) + 7 * t) % 64 + i % 16 * (j % 8) + (i * i + 3 * j * j + 5 * i * j * t + t) % 13;
}

template <class T> tsketch::Factors approximate(const tsketch::Shape &shape, std::istream &words) {
    const auto [m, n, p] = shape;
    Tensor<T> a(shape);
    for (int i = 0; i < m; i++)
        for (int j = 0; j < n; j++)
            for (int t = 0; t < p; t++)
                if constexpr (std::is_arithmetic_v<T>) a(i, j, t) = static_cast<T>(entry(i, j, t));
                else a(i, j, t) = T(Complex(entry(i, j, t), entry(j, i, t + 1)));
    Tensor<> l(p, p);
    for (int i = 0; i < p; i++)
        for (int j = 0; j < p; j++) l(i, j) = 2 * (j == i) + (j == i + 1);

    tsketch::Options options;
    for (std::string word; words >> word;)
        if (word == "pilot=matrix") options.pilot(a.view().slice(p - 1));
        else if (word == "transform=matrix") options.transform(l);
        else options.set(word.substr(0, word.find('=')), word.substr(word.find('=') + 1));
    return tsketch::approximate(a, options);
}

tsketch::Factors approximate(const std::string &dtype, const tsketch::Shape &shape, std::istream &words) {
    if (dtype == "float64") return approximate<double>(shape, words);
    if (dtype == "float32") return approximate<float>(shape, words);
    if (dtype == "complex128") return approximate<Complex>(shape, words);
    if (dtype == "complex64") return approximate<std::complex<float>>(shape, words);
    if (dtype == "uint8") return approximate<std::uint8_t>(shape, words);
    if (dtype == "uint16") return approximate<std::uint16_t>(shape, words);
    if (dtype == "int16") return approximate<std::int16_t>(shape, words);
    throw std::runtime_error("this runner has no type " + dtype);
}

double distance(const Tensor<Complex> &a, const Tensor<Complex> &b) {
    double difference = 0, energy = 0;
    for (std::size_t k = 0; k < b.size(); k++) {
        difference += std::norm(a.data()[k] - b.data()[k]);
        energy += std::norm(b.data()[k]);
    }
    return std::sqrt(difference / energy);
}

void run_case(const std::string &line, const std::filesystem::path &directory,
              const std::vector<std::string> &languages) {
    std::istringstream fields(line);
    std::string name, dtype;
    tsketch::Shape shape{};
    double tolerance = 0;
    fields >> name >> shape[0] >> shape[1] >> shape[2] >> dtype >> tolerance;
    const tsketch::Factors own = approximate(dtype, shape, fields);
    own.save(directory / ("cpp-" + name + ".npz"));
    for (const std::string &language : languages) {
        const tsketch::Factors other = tsketch::load(directory / (language + "-" + name + ".npz"));
        const bool agree = other.shape() == shape && other.ranks() == own.ranks() &&
                           std::abs(other.rel_error() - own.rel_error()) <= tolerance &&
                           distance(other.reconstruct<Complex>(), own.reconstruct<Complex>()) <= tolerance;
        if (!agree) throw std::runtime_error("the result differs from that of " + language);
    }
}

}  // namespace

int main(int argc, char **argv) {
    std::ifstream cases(argc >= 3 ? argv[1] : "");
    std::string line;
    if (!std::getline(cases, line)) {
        std::cerr << "usage: " << argv[0] << " CASES DIR [LANGUAGE...]\n";
        return 2;
    }
    int passed = 0, failed = 0;
    while (std::getline(cases, line)) {
        try {
            run_case(line, argv[2], {argv + 3, argv + argc});
            passed++;
        } catch (const std::exception &error) {
            std::cout << "FAILED " << line << ": " << error.what() << '\n';
            failed++;
        }
    }
    std::cout << "conformance in C++: " << passed << " passed, " << failed << " failed\n";
    return failed > 0 || passed == 0;
}
