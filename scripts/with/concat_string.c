// All that our LAPACK routines need of the Fortran runtime. With it, a release needs no libgfortran.

#include <stddef.h>

// Joins two strings, which are cut to `room` or padded with blanks.
void _gfortran_concat_string(size_t room, char *joined, size_t first_length, const char *first,
                             size_t second_length, const char *second) {
    for (size_t i = 0; i < room; i++) {
        joined[i] = i < first_length                   ? first[i]
                    : i - first_length < second_length ? second[i - first_length]
                                                       : ' ';
    }
}
