// heap_bytes() is the memory that the process has taken from malloc and not given back, in all its threads.
// The library maps its large buffers itself, but each belongs to an object that is counted here.
#include <malloc.h>

#include "mex.h"

void mexFunction(int nlhs, mxArray *plhs[], int nrhs, const mxArray *prhs[]) {
    (void)nlhs, (void)nrhs, (void)prhs;
    const struct mallinfo2 heap = mallinfo2();
    plhs[0] = mxCreateDoubleScalar((double)(heap.uordblks + heap.hblkhd));
}
