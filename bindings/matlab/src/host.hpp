// All that differs between MATLAB and Octave.
//
// Both are built with interleaved complex numbers, the library's own layout. Both destroy the arrays that a
// call does not return, and both are taken to leave by C++ exceptions, so that destructors run.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "mex.h"

#if !MX_HAS_INTERLEAVED_COMPLEX
#error "build with -R2018a"
#endif

namespace gateway {

using Shape = std::vector<int64_t>;

struct Class {
    const char *name;
    mxClassID id;
};

// The one result of a function of the host's.
mxArray *evaluate(const char *function, const mxArray *first, const mxArray *second = nullptr);

// An array whose elements the caller must write.
mxArray *new_array(const Shape &shape, const Class &type, bool complex);

// The same values in an array on which mxGetData is safe. Only a compactly stored matrix is copied.
const mxArray *addressable(const mxArray *array);

// The characters up to the first NUL.
std::string utf8(const mxArray *characters);

// Throws after Ctrl-C: Octave's own exception, or in MATLAB a failure, while the interrupt stays pending.
void poll_interrupt();

// The most threads that the host wants a call to use, or TSKETCH_UNSET.
int64_t default_threads();

} // namespace gateway
