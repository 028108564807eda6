// The C++ runner; see README.md.

#include <cctype>
#include <cmath>
#include <iostream>
#include <sstream>
#include <tsketch.hpp>

#include "cases.h"

namespace {

using namespace tsketch;
using Complex = std::complex<double>;

std::filesystem::path directory;
std::vector<std::string> languages;

void require(bool holds, const std::string &fault) {
    if (!holds) throw std::runtime_error(fault);
}

std::filesystem::path path_of(const std::string &language, const char *ending) {
    return directory / (language + "-" + column("name") + ending);
}

std::vector<double> list(const std::string &text) {
    std::vector<double> values(text.size());
    values.resize(
        static_cast<std::size_t>(numbers(text.c_str(), values.data(), static_cast<int>(text.size()))));
    return values;
}

template <class T> Tensor<Complex> widened(const Tensor<T> &a) {
    Tensor<Complex> out(a.axes());
    for (std::size_t k = 0; k < a.size(); k++)
        if constexpr (std::is_arithmetic_v<T>) out.data()[k] = static_cast<double>(a.data()[k]);
        else out.data()[k] = a.data()[k];
    return out;
}

double distance(const Tensor<Complex> &a, const Tensor<Complex> &b) {
    if (a.axes() != b.axes()) return INFINITY;
    double difference = 0, energy = 0;
    for (std::size_t k = 0; k < b.size(); k++) {
        difference += std::norm(a.data()[k] - b.data()[k]);
        energy += std::norm(b.data()[k]);
    }
    return std::sqrt(difference / energy);
}

TubeTransform transform_named(const std::string &name, std::int64_t p) {
    if (name != "matrix") return Transform{Options().set("transform", name).c()->transform};
    Tensor<> l(p, p);
    for (int i = 0; i < p; i++)
        for (int j = 0; j < p; j++) l(i, j) = 2 * (j == i) + (j == i + 1);
    return l;
}

struct Case {
    View a;
    Tensor<Complex> wide;
    Tensor<bool> gaps;
    // Decompresses into the element type of the case.
    Tensor<Complex> (*decompressed)(const Bytes &);
    double tolerance = atof(column("tolerance"));
    Options options{};
    Recovery recovery = Recovery().keep_slice_axes(true);
    Threshold threshold = 0;
    bool by_entries = false;

    void read_option(const std::string &name, const std::string &value) {
        if (name == "transform" && (value == "matrix" || value.find(',') != value.npos)) {
            std::vector<TubeTransform> each;
            std::istringstream names(value);
            for (std::string one; std::getline(names, one, ',');)
                each.push_back(
                    transform_named(one, a.axes().tube_extent(static_cast<std::int64_t>(each.size()))));
            options.transform(each);
        } else if (name == "smooth") {
            const std::vector<double> axes = list(value);
            recovery.smooth(std::vector<int>(axes.begin(), axes.end()));
        } else if (value == "halve") {
            threshold = [](Tensor<> values) {
                for (double &one : values) one /= 2;
                return values;
            };
        } else if (name == "threshold") threshold = list(value);
        else if (name == "weight") recovery.weight(std::stod(value));
        else if (name == "max_steps") recovery.max_steps(std::stoi(value));
        else if (value == "mask") options.missing(gaps);
        else if (name == "missing") options.missing(std::stod(value));
        else if (name == "route") by_entries = true;
        else if (value == "matrix") options.pilot(a.slice(a.shape()[2] - 1));
        else options.set(name, value);
    }

    Factors from_odd_entries() const {
        std::vector<std::int64_t> indices;
        std::vector<double> values;
        for (std::int64_t k = 0, index[TSKETCH_MAX_ORDER], at[3]; k < static_cast<std::int64_t>(wide.size());
             k++) {
            if (std::fmod(wide.data()[k].real(), 2) == 0) continue;
            locate(a.axes().c(), k, index, at);
            indices.insert(indices.end(), index, index + a.axes().order());
            values.push_back(wide.data()[k].real());
        }
        Sketch sketch(a.axes(), options, a.dtype());
        sketch.add_entries(indices, values);
        return sketch.finalize();
    }

    bool has_the_gaps(const Factors &factors) const {
        const Tensor<bool> found = factors.missing().value_or(Tensor<bool>(a.axes()));
        return std::equal(found.begin(), found.end(), gaps.begin(), gaps.end());
    }

    void check_approximation() const {
        const Options filled = Options().fill(true);
        const Factors own = by_entries ? from_odd_entries() : approximate(a, options);
        own.save(path_of("cpp", ".npz"));
        require(has_the_gaps(own), "the result has other gaps than the case");
        for (const std::string &language : languages) {
            const Factors other = load(path_of(language, ".npz"));
            require(other.axes() == a.axes() && has_the_gaps(other) && other.ranks() == own.ranks() &&
                        std::abs(other.rel_error() - own.rel_error()) <= tolerance &&
                        distance(other.reconstruct<Complex>(filled), own.reconstruct<Complex>(filled)) <=
                            tolerance,
                    "the result differs from that of " + language);
        }
    }

    void check_archive(const std::string &language) const {
        const std::filesystem::path path = path_of(language, ".tsk");
        const double error = distance(decompressed(read_bytes(path)), wide);
        require(error <= options.c()->tol && std::abs(load(path).rel_error() - error) <= tolerance + 1e-14,
                "the archive of " + language + " has an error of " + std::to_string(error));
    }

    double figure(const std::string &call) const {
        if (call == "nuclear_norm") return nuclear_norm(a, options);
        if (call == "spectral_norm") return spectral_norm(a, options);
        if (call == "shrink") return distance(shrink<Complex>(a, threshold, options), wide);
        if (call == "complete") return distance(complete<Complex>(a, options, recovery).tensor, wide);
        return distance(robust_pca<Complex>(a, options, recovery).tensor, wide);
    }

    void run() {
        std::istringstream words(column("options"));
        for (std::string word; words >> word;)
            read_option(word.substr(0, word.find('=')), word.substr(word.find('=') + 1));
        if (*column("call")) {
            const double found = figure(column("call"));
            require(std::abs(found / atof(column("expected")) - 1) <= tolerance,
                    "the figure is " + std::to_string(found));
        } else if (strncmp(column("name"), "compact_", 8) == 0) {
            write_bytes(path_of("cpp", ".tsk"), compress(a, options.c()->tol, options));
            check_archive("cpp");
            for (const std::string &language : languages) check_archive(language);
        } else {
            check_approximation();
        }
    }
};

template <class T> void run_case() {
    Tensor<T> a(Axes{case_axes()});
    Tensor<bool> gaps(a.axes());
    const char *option = strstr(column("options"), "missing="),
               *marker = option ? strchr(option, '=') + 1 : "";
    std::int64_t k = 0, index[TSKETCH_MAX_ORDER], at[3];
    for (T &value : a) {
        locate(a.axes().c(), k, index, at);
        const auto [i, j, t] = at;
        if constexpr (std::is_arithmetic_v<T>) value = static_cast<T>(entry(i, j, t));
        else value = T(Complex(entry(i, j, t), entry(j, i, t + 1)));
        const bool gap =
            option && (isdigit(*marker) ? entry(i, j, t) == atof(marker) : std::fmod(entry(i, j, t), 3) == 0);
        if constexpr (!std::is_integral_v<T>)
            if (gap && *marker == 'n') value = NAN;
        gaps.data()[k++] = gap;
    }
    Case{a, widened(a), gaps, [](const Bytes &bytes) { return widened(decompress<T>(bytes)); }}.run();
}

int passes() try {
    const std::string dtype = column("dtype");
    if (dtype == "float64") run_case<double>();
    else if (dtype == "float32") run_case<float>();
    else if (dtype == "complex128") run_case<Complex>();
    else if (dtype == "complex64") run_case<std::complex<float>>();
    else if (dtype == "uint8") run_case<std::uint8_t>();
    else if (dtype == "uint16") run_case<std::uint16_t>();
    else if (dtype == "int16") run_case<std::int16_t>();
    else if (dtype == "int64") run_case<std::int64_t>();
    else throw std::runtime_error("this runner has no type " + dtype);
    return 1;
} catch (const std::exception &error) {
    std::cout << "FAILED " << column("name") << ": " << error.what() << '\n';
    return 0;
}

}  // namespace

int main(int argc, char **argv) {
    if (argc >= 3) directory = argv[2], languages.assign(argv + 3, argv + argc);
    return run_cases(argc, argv, "C++", passes);
}
