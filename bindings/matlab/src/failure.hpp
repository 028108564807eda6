// Errors on their way to mexFunction, which raises them once everything has been freed.
#pragma once

#include <string>

#include "mex.h"
#include "tsketch.h"

namespace gateway {

// Becomes the error tsketch:KIND.
struct Failure {
    const char *kind;
    std::string message;
};

// The MException of a progress callback.
struct CallbackFailure {
    mxArray *exception;
};

// Throws the library's last error unless the status is TSKETCH_OK.
void check(tsketch_status status);

} // namespace gateway
