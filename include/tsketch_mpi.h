// tsketch over MPI, for C99 and C++: header-only. MIT OR Apache-2.0.
//
// Calls      Each is collective: all ranks of `comm`, an intracommunicator, make it. Only collective MPI
//            operations are used, on the calling thread, so the caller's own messages are not disturbed.
// Threads    The library starts threads, so give MPI_Init_thread at least MPI_THREAD_FUNNELED.
// Traffic    Blocks stay where they are. Sketches are summed on rank 0, which does the small dense steps and
//            sends out the bases and the result, so every rank gets the same bits.
// Errors     If a call fails on one rank, all return the status of the lowest rank that failed, and get its
//            message in `error`, which may be NULL. A failure of MPI itself goes to the error handler of
//            `comm`; if that returns, the status is TSKETCH_ERROR_IO on the ranks that saw it.
// Names      Those that end in an underscore are private.

#ifndef TSKETCH_MPI_H
#define TSKETCH_MPI_H

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tsketch.h"

// The most elements in one MPI call, whose counts are of type int. It must be the same on all ranks.
#ifndef TSKETCH_MPI_CHUNK
#define TSKETCH_MPI_CHUNK (1 << 24)
#endif

typedef struct tsketch_mpi_error {
    // The lowest rank that failed, or -1.
    int rank;
    char message[1024];
} tsketch_mpi_error;

// A part of the tensor, and the place of its first element.
typedef struct tsketch_mpi_block {
    tsketch_tensor tensor;
    int64_t offset[3];
} tsketch_mpi_block;

// Describes this rank's block number `index`, whose elements must stay valid until the next call. Each pass
// counts from 0. It returns TSKETCH_OK, TSKETCH_MPI_END after the last block, or a TSKETCH_ERROR_*.
// Ranks call it a different number of times, so it must make no collective call.
typedef tsketch_status (*tsketch_mpi_reader)(int64_t index, tsketch_mpi_block *block, void *data);

// The same two for a tensor of any order, and for blocks with masks.
typedef struct tsketch_mpi_nd_block {
    tsketch_ndtensor tensor;
    int64_t offset[TSKETCH_MAX_ORDER];
    // Unless its `dtype` is 0, the block's gaps, as in `tsketch_passes_add_masked`.
    tsketch_ndtensor mask;
} tsketch_mpi_nd_block;

typedef tsketch_status (*tsketch_mpi_nd_reader)(int64_t index, tsketch_mpi_nd_block *block, void *data);

#define TSKETCH_MPI_END (-1)

// One collective call. After a local failure a rank skips its own work, but still meets the others in
// `agree_`. What follows depends only on the outcome of that, so all ranks make the same MPI calls.
typedef struct tsketch_mpi_call_ {
    MPI_Comm comm;
    int rank, size;
    tsketch_status status;
    // No more MPI calls: all ranks know of the failure, or MPI is unusable.
    int over;
    tsketch_mpi_error error;
} tsketch_mpi_call_;

static inline void tsketch_mpi_fail_(tsketch_mpi_call_ *call, tsketch_status status, const char *message) {
    if (call->status) return;
    call->status = status;
    call->error.rank = call->rank;
    snprintf(call->error.message, sizeof call->error.message, "%s", message);
}

// Takes note of the status of a tsketch call.
static inline void tsketch_mpi_note_(tsketch_mpi_call_ *call, tsketch_status status) {
    if (status) tsketch_mpi_fail_(call, status, tsketch_last_error());
}

// Takes note of the code of an MPI call, and tells whether it succeeded.
static inline int tsketch_mpi_sent_(tsketch_mpi_call_ *call, int code) {
    char text[MPI_MAX_ERROR_STRING + 1] = "MPI failed";
    int length;
    if (code == MPI_SUCCESS) return 1;
    MPI_Error_string(code, text, &length);
    tsketch_mpi_fail_(call, TSKETCH_ERROR_IO, text);
    call->over = 1;
    return 0;
}

static inline void tsketch_mpi_begin_(tsketch_mpi_call_ *call, MPI_Comm comm) {
    int started = 0, ended = 0, inter = 0;
    memset(call, 0, sizeof *call);
    call->comm = comm;
    call->rank = call->error.rank = -1;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (!started || ended)
        tsketch_mpi_fail_(call, TSKETCH_ERROR_VALUE,
                          "MPI is not running; call between MPI_Init and MPI_Finalize");
    else if (comm == MPI_COMM_NULL) tsketch_mpi_fail_(call, TSKETCH_ERROR_VALUE, "comm is MPI_COMM_NULL");
    else if (tsketch_mpi_sent_(call, MPI_Comm_test_inter(comm, &inter)) && inter)
        tsketch_mpi_fail_(call, TSKETCH_ERROR_VALUE, "comm is an intercommunicator; merge its groups first");
    if (!call->status && tsketch_mpi_sent_(call, MPI_Comm_rank(comm, &call->rank)))
        tsketch_mpi_sent_(call, MPI_Comm_size(comm, &call->size));
    call->over = call->status != TSKETCH_OK;
}

// Tells whether all ranks are well. If not, each gets the status and the message of the lowest that is not.
static inline int tsketch_mpi_agree_(tsketch_mpi_call_ *call) {
    int first = call->status ? call->rank : call->size;
    if (call->over) return 0;
    if (!tsketch_mpi_sent_(call, MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, call->comm)))
        return 0;
    if (first == call->size) return 1;
    if (tsketch_mpi_sent_(call, MPI_Bcast(&call->status, 1, MPI_INT32_T, first, call->comm)))
        tsketch_mpi_sent_(call, MPI_Bcast(call->error.message, (int)sizeof call->error.message, MPI_CHAR,
                                          first, call->comm));
    call->error.rank = first;
    call->over = 1;
    return 0;
}

static inline tsketch_status tsketch_mpi_end_(tsketch_mpi_call_ *call, tsketch_mpi_error *error) {
    tsketch_mpi_agree_(call);
    if (error) *error = call->error;
    return call->status;
}

// As `end_`, for a call that makes a result.
static inline tsketch_status tsketch_mpi_deliver_(tsketch_mpi_call_ *call, tsketch_factors *factors,
                                                  tsketch_factors **out, tsketch_mpi_error *error) {
    if (!out) tsketch_mpi_fail_(call, TSKETCH_ERROR_VALUE, "out is a null pointer");
    if (tsketch_mpi_end_(call, error)) {
        tsketch_factors_free(factors);
        factors = NULL;
    }
    if (out) *out = factors;
    return call->status;
}

static inline int tsketch_mpi_chunk_(int64_t remaining) {
    return remaining < TSKETCH_MPI_CHUNK ? (int)remaining : TSKETCH_MPI_CHUNK;
}

// Sends the `size` bytes of rank 0. The other ranks get a copy to free, which is NULL after a failure.
static inline char *tsketch_mpi_broadcast_(tsketch_mpi_call_ *call, const void *data, size_t *size) {
    int64_t length = (int64_t)*size;
    char *copy = NULL;
    if (!tsketch_mpi_agree_(call) ||
        !tsketch_mpi_sent_(call, MPI_Bcast(&length, 1, MPI_INT64_T, 0, call->comm)))
        return NULL;
    *size = (size_t)length;
    if (call->rank != 0 && !(copy = (char *)malloc(*size + 1)))
        tsketch_mpi_fail_(call, TSKETCH_ERROR_MEMORY, "there is no memory for a message from rank 0");
    tsketch_mpi_agree_(call);
    // MPI_Bcast takes no const buffer, but only reads the root's.
    char *buffer = copy ? copy : (char *)(uintptr_t)data;
    for (int64_t done = 0; done < length && !call->over; done += TSKETCH_MPI_CHUNK)
        tsketch_mpi_sent_(
            call, MPI_Bcast(buffer + done, tsketch_mpi_chunk_(length - done), MPI_BYTE, 0, call->comm));
    if (!call->status) return copy;
    free(copy);
    return NULL;
}

// The same for an archive, which is freed.
static inline char *tsketch_mpi_broadcast_archive_(tsketch_mpi_call_ *call, tsketch_bytes *archive,
                                                   size_t *size) {
    const void *data = NULL;
    *size = 0;
    if (archive) tsketch_mpi_note_(call, tsketch_bytes_view(archive, &data, size));
    char *copy = tsketch_mpi_broadcast_(call, data, size);
    tsketch_bytes_free(archive);
    return copy;
}

static inline void tsketch_mpi_share_factors_(tsketch_mpi_call_ *call, tsketch_factors **factors) {
    tsketch_bytes *archive = NULL;
    size_t size;
    if (call->size == 1) return;
    if (call->rank == 0 && !call->status)
        tsketch_mpi_note_(call, tsketch_factors_to_bytes(*factors, &archive));
    char *copy = tsketch_mpi_broadcast_archive_(call, archive, &size);
    if (copy) tsketch_mpi_note_(call, tsketch_factors_from_bytes(copy, size, factors));
    free(copy);
}

// Ranks on different processors would round differently, and so not hold the same bases if each advanced.
static inline void tsketch_mpi_share_pass_(tsketch_mpi_call_ *call, tsketch_passes **passes) {
    tsketch_bytes *archive = NULL;
    size_t size;
    if (call->size == 1) return;
    if (call->rank == 0) {
        tsketch_mpi_note_(call, tsketch_passes_to_bytes(*passes, &archive));
    } else {
        tsketch_passes_free(*passes);
        *passes = NULL;
    }
    char *copy = tsketch_mpi_broadcast_archive_(call, archive, &size);
    if (copy) tsketch_mpi_note_(call, tsketch_passes_from_bytes(copy, size, passes));
    free(copy);
}

// Fails on a rank whose signature is not that of rank 0.
static inline void tsketch_mpi_match_(tsketch_mpi_call_ *call, const char *signature) {
    size_t size = call->status ? 0 : strlen(signature) + 1;
    char *first = tsketch_mpi_broadcast_(call, signature, &size);
    if (first) tsketch_mpi_note_(call, tsketch_check_signatures(first, signature));
    free(first);
}

// Adds the states of all ranks to that of rank 0, and tells whether it did.
static inline int tsketch_mpi_sum_(tsketch_mpi_call_ *call, void *state, int64_t count, tsketch_dtype dtype) {
    MPI_Datatype type = dtype == TSKETCH_FLOAT32 ? MPI_FLOAT : MPI_DOUBLE;
    tsketch_mpi_agree_(call);
    for (int64_t done = 0; done < count && !call->over; done += TSKETCH_MPI_CHUNK) {
        void *part = (char *)state + done * tsketch_dtype_size(dtype);
        tsketch_mpi_sent_(call,
                          MPI_Reduce(call->rank == 0 ? MPI_IN_PLACE : part, call->rank == 0 ? part : NULL,
                                     tsketch_mpi_chunk_(count - done), type, MPI_SUM, 0, call->comm));
    }
    return !call->over;
}

// Along an open axis the ranks may have seen different slices. Adding a zero makes a sketch longer.
static inline void tsketch_mpi_lengthen_(tsketch_mpi_call_ *call, tsketch_sketch *sketch,
                                         const tsketch_axes *axes, int64_t open_axis) {
    const float zero = 0;
    const int64_t own_last = axes->shape[open_axis] - 1;
    int64_t ones[TSKETCH_MAX_ORDER], last[TSKETCH_MAX_ORDER] = {0};
    for (int axis = 0; axis < TSKETCH_MAX_ORDER; axis++) ones[axis] = 1;
    const tsketch_ndtensor element = tsketch_nd_row_major(&zero, TSKETCH_FLOAT32, axes->order, ones);
    const tsketch_tensor padding = tsketch_nd(&element);
    if (tsketch_mpi_sent_(call,
                          MPI_Allreduce(&own_last, &last[open_axis], 1, MPI_INT64_T, MPI_MAX, call->comm)) &&
        own_last < last[open_axis])
        tsketch_mpi_note_(call, tsketch_sketch_add(sketch, &padding, last, NULL));
}

static inline void tsketch_mpi_merge_(tsketch_mpi_call_ *call, tsketch_sketch *sketch) {
    const char *signature = NULL;
    tsketch_axes axes = {0, {0}, {0}};
    int64_t open_axis = TSKETCH_UNSET, count = 0;
    void *state = NULL;
    tsketch_dtype dtype = 0;
    if (!call->status) tsketch_mpi_note_(call, tsketch_sketch_axes(sketch, &axes, &open_axis));
    if (!call->status) tsketch_mpi_note_(call, tsketch_sketch_signature(sketch, &signature));
    tsketch_mpi_match_(call, signature);
    if (!tsketch_mpi_agree_(call)) return;
    // The signatures are equal, so all ranks take the same branch.
    if (open_axis != TSKETCH_UNSET) tsketch_mpi_lengthen_(call, sketch, &axes, open_axis);
    if (!call->status) tsketch_mpi_note_(call, tsketch_sketch_state(sketch, &state, &count, &dtype));
    if (tsketch_mpi_sum_(call, state, count, dtype) && call->rank != 0)
        memset(state, 0, (size_t)(count * tsketch_dtype_size(dtype)));
}

static inline tsketch_factors *tsketch_mpi_recover_(tsketch_mpi_call_ *call, tsketch_sketch *sketch,
                                                    const tsketch_options *options) {
    tsketch_factors *factors = NULL;
    tsketch_mpi_merge_(call, sketch);
    if (call->rank == 0 && !call->status)
        tsketch_mpi_note_(call, tsketch_sketch_finalize(sketch, options, &factors));
    tsketch_mpi_share_factors_(call, &factors);
    return factors;
}

// Adds this rank's blocks to `sketch`, or to `passes` if that is NULL.
static inline void tsketch_mpi_feed_(tsketch_mpi_call_ *call, tsketch_mpi_nd_reader reader, void *data,
                                     const tsketch_options *options, tsketch_sketch *sketch,
                                     tsketch_passes *passes) {
    for (int64_t index = 0; !call->status; index++) {
        tsketch_mpi_nd_block block;
        memset(&block, 0, sizeof block);
        const tsketch_tensor tensor = tsketch_nd(&block.tensor), mask = tsketch_nd(&block.mask);
        char text[80];
        const tsketch_status status = reader(index, &block, data);
        if (status == TSKETCH_MPI_END) return;
        if (status) {
            snprintf(text, sizeof text, "the reader failed at block[%lld]", (long long)index);
            tsketch_mpi_fail_(call, status, text);
        } else if (block.mask.dtype && sketch) {
            tsketch_mpi_fail_(call, TSKETCH_ERROR_VALUE,
                              "a block has a mask, but two-sided cannot take gaps; use auto");
        } else if (block.mask.dtype) {
            tsketch_mpi_note_(call, tsketch_passes_add_masked(passes, &tensor, &mask, block.offset, options));
        } else if (sketch) {
            tsketch_mpi_note_(call, tsketch_sketch_add(sketch, &tensor, block.offset, options));
        } else {
            tsketch_mpi_note_(call, tsketch_passes_add(passes, &tensor, block.offset, options));
        }
    }
}

// Tells all ranks whether rank 0 wants another pass.
static inline int tsketch_mpi_goes_on_(tsketch_mpi_call_ *call, const tsketch_passes *passes) {
    int32_t done = 1;
    if (call->rank == 0 && !call->status) tsketch_mpi_note_(call, tsketch_passes_info(passes, &done, NULL));
    return tsketch_mpi_agree_(call) &&
           tsketch_mpi_sent_(call, MPI_Bcast(&done, 1, MPI_INT32_T, 0, call->comm)) && !done;
}

static inline tsketch_factors *tsketch_mpi_iterate_(tsketch_mpi_call_ *call, tsketch_passes **passes,
                                                    tsketch_mpi_nd_reader reader, void *data,
                                                    const tsketch_options *options) {
    tsketch_factors *factors = NULL;
    const char *signature = NULL;
    if (!call->status) tsketch_mpi_note_(call, tsketch_passes_signature(*passes, &signature));
    tsketch_mpi_match_(call, signature);
    while (tsketch_mpi_goes_on_(call, *passes)) {
        double *state = NULL;
        int64_t count = 0;
        tsketch_mpi_share_pass_(call, passes);
        tsketch_mpi_feed_(call, reader, data, options, NULL, *passes);
        if (!call->status) tsketch_mpi_note_(call, tsketch_passes_state(*passes, &state, &count));
        if (tsketch_mpi_sum_(call, state, count, TSKETCH_FLOAT64) && call->rank == 0)
            tsketch_mpi_note_(call, tsketch_passes_advance(*passes, options));
    }
    if (call->rank == 0 && !call->status)
        tsketch_mpi_note_(call, tsketch_passes_finish(*passes, options, &factors));
    tsketch_mpi_share_factors_(call, &factors);
    return factors;
}

static inline tsketch_factors *tsketch_mpi_run_(tsketch_mpi_call_ *call, const tsketch_axes *axes,
                                                tsketch_dtype dtype, tsketch_mpi_nd_reader reader, void *data,
                                                const tsketch_options *options) {
    const int one_pass = options && options->size > offsetof(tsketch_options, method) &&
                         options->method == TSKETCH_METHOD_TWO_SIDED;
    tsketch_sketch *sketch = NULL;
    tsketch_passes *passes = NULL;
    tsketch_factors *factors = NULL;
    if (!call->status)
        tsketch_mpi_note_(call, one_pass ? tsketch_sketch_new_nd(axes, dtype, options, &sketch)
                                         : tsketch_passes_new_nd(axes, dtype, options, &passes));
    tsketch_mpi_match_(call, one_pass ? "method=two-sided" : "method=auto");
    if (tsketch_mpi_agree_(call) && one_pass) {
        // Settings that differ are found before the data is read.
        const char *signature = NULL;
        tsketch_mpi_note_(call, tsketch_sketch_signature(sketch, &signature));
        tsketch_mpi_match_(call, signature);
        if (tsketch_mpi_agree_(call)) tsketch_mpi_feed_(call, reader, data, options, sketch, NULL);
        factors = tsketch_mpi_recover_(call, sketch, options);
    } else if (!call->over) {
        factors = tsketch_mpi_iterate_(call, &passes, reader, data, options);
    }
    tsketch_sketch_free(sketch);
    tsketch_passes_free(passes);
    return factors;
}

// The blocks of this rank, in the one form that a public call has set.
typedef struct tsketch_mpi_source_ {
    const tsketch_mpi_block *blocks;
    const tsketch_mpi_nd_block *nd_blocks;
    int64_t count;
    tsketch_mpi_reader reader;
    void *data;
} tsketch_mpi_source_;

static inline tsketch_status tsketch_mpi_read_(int64_t index, tsketch_mpi_nd_block *block, void *data) {
    const tsketch_mpi_source_ *source = (const tsketch_mpi_source_ *)data;
    tsketch_status status = TSKETCH_OK;
    tsketch_mpi_block plain;
    if (!source->reader && index >= source->count) return TSKETCH_MPI_END;
    if (source->nd_blocks) {
        *block = source->nd_blocks[index];
        return status;
    }
    memset(&plain, 0, sizeof plain);
    if (source->reader) status = source->reader(index, &plain, source->data);
    else plain = source->blocks[index];
    block->tensor = tsketch_nd_row_major(plain.tensor.data, plain.tensor.dtype, 3, plain.tensor.shape);
    memcpy(block->tensor.strides, plain.tensor.strides, sizeof plain.tensor.strides);
    memcpy(block->offset, plain.offset, sizeof plain.offset);
    return status;
}

// What is wrong with an array of blocks, or NULL.
static inline const char *tsketch_mpi_list_fault_(const void *blocks, int64_t count) {
    if (count < 0) return "count is negative, but must be at least 0";
    return count > 0 && !blocks ? "blocks is a null pointer" : NULL;
}

// A whole call. `fault` is what is wrong with this rank's arguments, or NULL.
static inline tsketch_status tsketch_mpi_approximate_(const char *fault, const tsketch_axes *axes,
                                                      tsketch_dtype dtype, tsketch_mpi_nd_reader reader,
                                                      void *data, const tsketch_options *options,
                                                      MPI_Comm comm, tsketch_factors **out,
                                                      tsketch_mpi_error *error) {
    tsketch_mpi_call_ call;
    tsketch_mpi_begin_(&call, comm);
    if (fault) tsketch_mpi_fail_(&call, TSKETCH_ERROR_VALUE, fault);
    return tsketch_mpi_deliver_(&call, tsketch_mpi_run_(&call, axes, dtype, reader, data, options), out,
                                error);
}

// Approximates the m x n x p tensor of which this rank holds `count` blocks, perhaps none. Every rank gives
// the same shape, type and options (`threads` and `progress` may differ), and gets the result.
//
// The default method, `auto`, makes several passes over blocks of whole tubes, and each tube must be in
// exactly one block. It alone takes gaps, by the option `missing`. `two-sided` makes one pass over any
// blocks, which add up, as in `tsketch_sketch_new`.
static inline tsketch_status tsketch_mpi_approximate(int64_t m, int64_t n, int64_t p, tsketch_dtype dtype,
                                                     const tsketch_mpi_block *blocks, int64_t count,
                                                     const tsketch_options *options, MPI_Comm comm,
                                                     tsketch_factors **out, tsketch_mpi_error *error) {
    const tsketch_axes axes = {3, {m, n, p}, {0, 1}};
    tsketch_mpi_source_ source = {blocks, NULL, count, NULL, NULL};
    return tsketch_mpi_approximate_(tsketch_mpi_list_fault_(blocks, count), &axes, dtype, tsketch_mpi_read_,
                                    &source, options, comm, out, error);
}

// The same for blocks that do not fit in memory together: `reader` gives them one at a time, in each pass.
static inline tsketch_status tsketch_mpi_approximate_from(int64_t m, int64_t n, int64_t p,
                                                          tsketch_dtype dtype, tsketch_mpi_reader reader,
                                                          void *data, const tsketch_options *options,
                                                          MPI_Comm comm, tsketch_factors **out,
                                                          tsketch_mpi_error *error) {
    const tsketch_axes axes = {3, {m, n, p}, {0, 1}};
    tsketch_mpi_source_ source = {NULL, NULL, 0, reader, data};
    return tsketch_mpi_approximate_(reader ? NULL : "reader is a null pointer", &axes, dtype,
                                    tsketch_mpi_read_, &source, options, comm, out, error);
}

// `tsketch_mpi_approximate` for any order. The blocks have all the axes, and their own slice axes do not
// count.
static inline tsketch_status tsketch_mpi_approximate_nd(const tsketch_axes *axes, tsketch_dtype dtype,
                                                        const tsketch_mpi_nd_block *blocks, int64_t count,
                                                        const tsketch_options *options, MPI_Comm comm,
                                                        tsketch_factors **out, tsketch_mpi_error *error) {
    tsketch_mpi_source_ source = {NULL, blocks, count, NULL, NULL};
    return tsketch_mpi_approximate_(tsketch_mpi_list_fault_(blocks, count), axes, dtype, tsketch_mpi_read_,
                                    &source, options, comm, out, error);
}

// `tsketch_mpi_approximate_from` for any order.
static inline tsketch_status tsketch_mpi_approximate_from_nd(const tsketch_axes *axes, tsketch_dtype dtype,
                                                             tsketch_mpi_nd_reader reader, void *data,
                                                             const tsketch_options *options, MPI_Comm comm,
                                                             tsketch_factors **out,
                                                             tsketch_mpi_error *error) {
    return tsketch_mpi_approximate_(reader ? NULL : "reader is a null pointer", axes, dtype, reader, data,
                                    options, comm, out, error);
}

// Makes a failure known to all ranks. `status` is that of this rank's last tsketch call.
static inline tsketch_status tsketch_mpi_check(tsketch_status status, MPI_Comm comm,
                                               tsketch_mpi_error *error) {
    tsketch_mpi_call_ call;
    tsketch_mpi_begin_(&call, comm);
    tsketch_mpi_note_(&call, status);
    return tsketch_mpi_end_(&call, error);
}

// Moves what all ranks have added into the sketch of rank 0, and leaves the others zero. So the sum over the
// ranks stays the same, and they can go on adding blocks.
static inline tsketch_status tsketch_mpi_sketch_merge(tsketch_sketch *sketch, MPI_Comm comm,
                                                      tsketch_mpi_error *error) {
    tsketch_mpi_call_ call;
    tsketch_mpi_begin_(&call, comm);
    tsketch_mpi_merge_(&call, sketch);
    return tsketch_mpi_end_(&call, error);
}

// Merges as above, and gives every rank the approximation of the tensor so far.
static inline tsketch_status tsketch_mpi_sketch_finalize(tsketch_sketch *sketch,
                                                         const tsketch_options *options, MPI_Comm comm,
                                                         tsketch_factors **out, tsketch_mpi_error *error) {
    tsketch_mpi_call_ call;
    tsketch_mpi_begin_(&call, comm);
    return tsketch_mpi_deliver_(&call, tsketch_mpi_recover_(&call, sketch, options), out, error);
}

#endif
