// What the MEX file for MATLAB needs in order to run in Octave.
#include <stdbool.h>
#include <stdlib.h>

// Tells Octave what `-R2018a` tells MATLAB.
const int __mx_has_interleaved_complex__ = 1;

// Ctrl-C is pending while this environment variable is set.
bool utIsInterruptPending(void) { return getenv("INTERRUPT_PENDING") != NULL; }
