#include "failure.hpp"

#include <cctype>

namespace gateway {
namespace {

const char *kind_of(tsketch_status status) {
    switch (status) {
    case TSKETCH_ERROR_VALUE: return "value";
    case TSKETCH_ERROR_TYPE: return "type";
    case TSKETCH_ERROR_MEMORY: return "memory";
    case TSKETCH_ERROR_CANCELLED: return "cancelled";
    case TSKETCH_ERROR_IO: return "io";
    case TSKETCH_ERROR_FORMAT: return "format";
    case TSKETCH_ERROR_NUMERICAL: return "numerical";
    case TSKETCH_ERROR_BLAS: return "blas";
    default: return "internal";
    }
}

// "17, 203, 2" becomes "18, 204, 3".
std::string incremented(const std::string &indexes) {
    std::string result;
    for (size_t at = 0, digits = 0; at < indexes.size(); at += digits) {
        digits = 1;
        result += std::isdigit(static_cast<unsigned char>(indexes[at]))
                      ? std::to_string(std::stoull(indexes.substr(at), &digits) + 1)
                      : indexes.substr(at, 1);
    }
    return result;
}

// a[17, 203, 2] becomes a(18, 204, 3). What stands in quotes is the user's own text, and stays.
std::string one_based(std::string message) {
    bool quoted = false;
    for (size_t at = 1; at < message.size(); ++at) {
        quoted ^= message[at] == '"' && message[at - 1] != '\\';
        if (quoted || message[at] != '[' || !std::isalpha(static_cast<unsigned char>(message[at - 1]))) {
            continue;
        }
        const size_t end = message.find_first_not_of("0123456789, ", at + 1);
        if (end != std::string::npos && message[end] == ']') {
            message.replace(at, end + 1 - at, "(" + incremented(message.substr(at + 1, end - at - 1)) + ")");
        }
    }
    return message;
}

} // namespace

void check(tsketch_status status) {
    if (status == TSKETCH_OK) {
        return;
    }
    // These messages hold a path, in which run[1].npz is no index.
    const bool about_file = status == TSKETCH_ERROR_IO || status == TSKETCH_ERROR_FORMAT;
    throw Failure{kind_of(status), about_file ? tsketch_last_error() : one_based(tsketch_last_error())};
}

} // namespace gateway
