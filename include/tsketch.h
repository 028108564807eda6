// tsketch: low-tubal-rank approximation of tensors. MIT OR Apache-2.0.
// Written by cbindgen from src/ffi; do not edit.
//
// Errors     A call that can fail returns a tsketch_status, and tsketch_last_error() gives the message on
//            that thread. No call aborts, prints or keeps threads. An index in a message counts from 0 and
//            stands in square brackets right after a name: a[17, 203, 2].
// Pointers   None may be NULL unless its function says so. NULL `options` are the defaults, and a NULL
//            `offset` is all zeros; any other has an index for each axis of the block that goes with it.
// Order      Every tensor argument may have any order: see tsketch_nd. Where a call speaks of m x n x p, m and
//            n then lie along the slice axes, and the p slices are counted in C order of the other axes.
//            Outputs and blocks have the axes of the input, result, sketch or passes that they belong to.
// Input      It is never written, and must not change during the call.
// Output     Bulk output goes into tensors of the caller's, in any layout and type, but complex values need
//            a complex type. An output may overlap an input, but not another output.
// Handles    A function that makes one stores it in `out`, or NULL after a failure. Give it to its _free
//            function once, which also takes NULL.
// Text       Text from the library is valid until the same thread asks for a signature or the BLAS again.
// Paths      They are UTF-8 on Windows, and elsewhere the bytes that the system takes.
// Threads    Any thread may call at any time, and a result may be shared. A call that would change a sketch
//            or passes while another call uses them is refused.

#ifndef TSKETCH_H
#define TSKETCH_H

#include <stddef.h>
#include <stdint.h>

// The most axes that a tensor may have.
#define TSKETCH_MAX_ORDER 8

// A number that is not given. An enum that is not given is 0.
#define TSKETCH_UNSET -1

// Guided subspace iteration that stops within 1 dB of the t-SVD, or at `tol`. The default.
#define TSKETCH_METHOD_AUTO 1

// The paper's Algorithm 1; with `power_iters`, Algorithm 2.
#define TSKETCH_METHOD_TWO_SIDED 2

// The exact truncated t-SVD.
#define TSKETCH_METHOD_T_SVD 3

#define TSKETCH_METHOD_RT_SVD 4

#define TSKETCH_METHOD_T_SKETCH 5

// The orthonormal DCT-II. The default.
#define TSKETCH_TRANSFORM_DCT 1

// The unnormalised DFT, which gives the classical t-product.
#define TSKETCH_TRANSFORM_DFT 2

// U^H, from the SVD of the tensor's p x mn unfolding.
#define TSKETCH_TRANSFORM_U 3

// The caller's invertible p x p matrix.
#define TSKETCH_TRANSFORM_MATRIX 4

// One of the others for each tube axis. It is the transform of every result that has several tube axes.
#define TSKETCH_TRANSFORM_PER_AXIS 5

// The most tube axes that a tensor may have.
#define TSKETCH_MAX_TUBE_AXES 6

#define TSKETCH_OPERATOR_GAUSSIAN 1

#define TSKETCH_OPERATOR_SRHT 2

#define TSKETCH_OPERATOR_COUNT 3

#define TSKETCH_OPERATOR_SPARSE_SIGN 4

#define TSKETCH_PILOT_FIRST 1

#define TSKETCH_PILOT_MEAN 2

#define TSKETCH_PILOT_NONE 3

// The caller's m x n matrix.
#define TSKETCH_PILOT_MATRIX 4

// The gaps are the entries that equal `missing_value`, which may be NaN.
#define TSKETCH_MISSING_VALUE 1

// The gaps are the entries at which `missing_mask` is true.
#define TSKETCH_MISSING_MASK 2

// The tensor has no gaps.
#define TSKETCH_GAPS_NONE 0

// At the gaps stands the value that marked them, or NaN if a mask did.
#define TSKETCH_GAPS_MARKED 1

// Integers whose gaps a mask has marked. Only the `gaps` output of `tsketch_decompress` tells where they
// are.
#define TSKETCH_GAPS_MASKED 2

// An archive in memory.
typedef struct tsketch_bytes tsketch_bytes;

// A compact archive that has been opened and checked.
typedef struct tsketch_compact tsketch_compact;

// An approximation Â: transformed slice i is Q C P^H, with orthonormal Q and P. It never changes.
typedef struct tsketch_factors tsketch_factors;

// `auto` on data that can be read again: until done, add every block and advance; then finish.
typedef struct tsketch_passes tsketch_passes;

// The paper's one-pass sketch of a tensor that arrives in blocks, in any order.
typedef struct tsketch_sketch tsketch_sketch;

// How a call ended. After any status but `TSKETCH_OK`, `tsketch_last_error` tells the cause.
typedef int32_t tsketch_status;

// The extents of a tensor of any order, and the two axes that form a slice. The others are its tube axes.
typedef struct tsketch_axes {
    // From 2 to `TSKETCH_MAX_ORDER`. What is made from a matrix has order 3, with a last extent of 1.
    int64_t order;
    int64_t shape[TSKETCH_MAX_ORDER];
    // The axes of a slice's rows and of its columns, counted from 0: usually {0, 1}.
    int64_t slice_axes[2];
} tsketch_axes;

// An element type, in the machine's byte order.
typedef int32_t tsketch_dtype;

// Called on the caller's thread with the fraction done: at 0, about every 50 ms, and at 1.
//
// It returns 0 to go on, and anything else to cancel. It must return: no exception, and no `longjmp`.
typedef int32_t (*tsketch_progress)(double fraction, void *data);

// An m x n x p tensor in the caller's memory. A matrix has p = 1.
//
// Element (i, j, t) is at `(char *)data + i * strides[0] + j * strides[1] + t * strides[2]`. Strides may be
// negative or unaligned, and zero in an input.
typedef struct tsketch_tensor {
    void *data;
    tsketch_dtype dtype;
    int64_t shape[3];
    // In bytes.
    int64_t strides[3];
} tsketch_tensor;

// The options of a call. Start from `tsketch_options_init` or `tsketch_options_new`.
//
// `tsketch_approximate`, `tsketch_sketch_new` and `tsketch_passes_new` read all of them, and refuse one that
// the method does not take. Other calls read `threads`, `progress` and those that they name.
typedef struct tsketch_options {
    // The size of this struct as the caller knows it. Later fields keep their defaults.
    size_t size;
    // The tubal rank. One above min(m, n) is lowered to that.
    int64_t rank;
    // The relative error to meet, in place of a rank.
    double tol;
    // A `TSKETCH_METHOD_*`.
    int32_t method;
    // A `TSKETCH_TRANSFORM_*`, for every tube axis.
    int32_t transform;
    // A `TSKETCH_OPERATOR_*`.
    int32_t operator_kind;
    // A `TSKETCH_PILOT_*`.
    int32_t pilot;
    // 1 or 0. Off, `two-sided` is the paper to the letter.
    int64_t safeguard;
    // The width of the core sketch; 2k + 1 by default.
    int64_t core_size;
    // Work at the rank plus this, then truncate.
    int64_t oversample;
    int64_t power_iters;
    uint64_t seed;
    // The most threads to use; by default the cores that the process may use.
    int64_t threads;
    tsketch_progress progress;
    // Handed to `progress`.
    void *progress_data;
    // The transform, unless its `dtype` is 0. It is read during the call, not copied before.
    struct tsketch_tensor transform_matrix;
    // The pilot, in the same way.
    struct tsketch_tensor pilot_matrix;
    // Under `TSKETCH_TRANSFORM_PER_AXIS`, the transform of each tube axis in turn, and zeros after them.
    int32_t tube_transforms[TSKETCH_MAX_TUBE_AXES];
    // The matrix of each of those that is `TSKETCH_TRANSFORM_MATRIX`.
    struct tsketch_tensor tube_matrices[TSKETCH_MAX_TUBE_AXES];
    // A `TSKETCH_MISSING_*`, for `auto`. The goal and the error then refer to the observed entries.
    int64_t missing;
    // NaN by default. For a tensor in single precision it is rounded to that.
    double missing_value;
    // Of `TSKETCH_BOOL`, with the extents of the tensor. It marks the gaps unless its `dtype` is 0.
    struct tsketch_tensor missing_mask;
} tsketch_options;

// A tensor of any order in the caller's memory. `tsketch_nd` passes it to a call.
typedef struct tsketch_ndtensor {
    void *data;
    tsketch_dtype dtype;
    struct tsketch_axes axes;
    // In bytes, as in `tsketch_tensor`.
    int64_t strides[TSKETCH_MAX_ORDER];
} tsketch_ndtensor;

// What a result holds beside its factors.
typedef struct tsketch_info {
    // m, n and the number of slices. `tsketch_factors_axes` has the extents of any order.
    int64_t shape[3];
    // The tubal rank: the largest rank of a slice.
    int64_t max_rank;
    // How many real numbers the factors hold.
    int64_t stored;
    // |A - Â|_F / |A|_F.
    double rel_error;
    // |A|_F.
    double norm;
    // 1 if `rel_error` and `norm` are estimates, as in one-pass methods.
    int32_t estimated;
    // A `TSKETCH_TRANSFORM_*`.
    int32_t transform;
    // The element type of A.
    tsketch_dtype source_dtype;
    // The element type of Â.
    tsketch_dtype dtype;
    // The element type of Q, C and P, which is complex under the DFT.
    tsketch_dtype factor_dtype;
    // The element type of the transform's matrix, or 0 under the DCT, the DFT and `TSKETCH_TRANSFORM_PER_AXIS`.
    tsketch_dtype matrix_dtype;
} tsketch_info;

// A block of whole tubes that `tsketch_compress_blocks` asks for.
typedef struct tsketch_request {
    int64_t offset[TSKETCH_MAX_ORDER];
    int64_t shape[TSKETCH_MAX_ORDER];
    // For the callback to set. What it describes must stay valid until the next request.
    struct tsketch_tensor block;
} tsketch_request;

// Reads a block, on the caller's thread. It returns 0, or anything else to cancel, and must return.
typedef int32_t (*tsketch_reader)(struct tsketch_request *request, void *data);

// What a compact archive holds.
typedef struct tsketch_compact_info {
    // The order is 2 for a tensor that was passed as a `tsketch_ndtensor` of order 2.
    struct tsketch_axes axes;
    // The measured error of what `tsketch_decompress` writes, at the observed entries.
    double rel_error;
    tsketch_dtype dtype;
    // 1 if the elements themselves are stored, because factors did not pay.
    int32_t lossless;
    // A `TSKETCH_GAPS_*`.
    int32_t gaps;
} tsketch_compact_info;

// The options that only `tsketch_complete` and `tsketch_robust_pca` have. Start from `tsketch_recovery_init`.
typedef struct tsketch_recovery {
    // The size of this struct as the caller knows it.
    size_t size;
    // For `tsketch_robust_pca`: what an outlier costs; 1 / sqrt(l max(m, n)) by default, where L^H L = l I.
    double weight;
    // The most steps: 100 by default, and 1000 with `tol`.
    int64_t max_steps;
    // Bit k is set if neighbours along axis k resemble each other. By default the data decides.
    int64_t smooth;
    // 1 keeps the slice axes 0 and 1 where others would serve better, as for a colour photo.
    int64_t keep_slice_axes;
} tsketch_recovery;

// How `tsketch_complete` or `tsketch_robust_pca` went.
typedef struct tsketch_recovery_info {
    int64_t steps;
    // 0 if the solver stopped at `max_steps`, and 1 otherwise.
    int64_t converged;
    // The relative error on a few observed entries that were held out, or NaN if none were.
    double holdout_error;
    // Bit k is set if axis k was taken for smooth.
    int64_t smooth;
    // The axes that formed a slice.
    int64_t slice_axes[2];
} tsketch_recovery_info;

// The call succeeded.
#define TSKETCH_OK 0

// An argument, or an element of a tensor, has a value that is not allowed.
#define TSKETCH_ERROR_VALUE 1

// A tensor has an element type that is not allowed.
#define TSKETCH_ERROR_TYPE 2

// Memory ran out.
#define TSKETCH_ERROR_MEMORY 3

// The progress callback asked to stop.
#define TSKETCH_ERROR_CANCELLED 4

// A file could not be read or written; see `tsketch_last_os_error`.
#define TSKETCH_ERROR_IO 5

// An archive is damaged, of another kind, or of a newer version.
#define TSKETCH_ERROR_FORMAT 6

// LAPACK failed to converge.
#define TSKETCH_ERROR_NUMERICAL 7

// The BLAS in use is unfit.
#define TSKETCH_ERROR_BLAS 8

// A fault in tsketch itself.
#define TSKETCH_ERROR_INTERNAL 9

// `double`
#define TSKETCH_FLOAT64 1

// `float`
#define TSKETCH_FLOAT32 2

// `double complex`
#define TSKETCH_COMPLEX128 3

// `float complex`
#define TSKETCH_COMPLEX64 4

#define TSKETCH_UINT8 5

#define TSKETCH_UINT16 6

#define TSKETCH_UINT32 7

#define TSKETCH_UINT64 8

#define TSKETCH_INT8 9

#define TSKETCH_INT16 10

#define TSKETCH_INT32 11

#define TSKETCH_INT64 12

// One byte: 0, or anything else for 1.
#define TSKETCH_BOOL 13

// In place of an element type: the `data` of this `tsketch_tensor` points to a `tsketch_ndtensor`.
#define TSKETCH_ND 256

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The message of the last call on this thread that failed, in UTF-8, or "". Valid until the next failure.
const char *tsketch_last_error(void);

// The `errno` behind the last failure on this thread, or 0.
int32_t tsketch_last_os_error(void);

// The library's version, as "major.minor.patch".
const char *tsketch_version(void);

// The BLAS in use, the kernel that it chose, and the threads of a large call. Each output may be NULL.
tsketch_status tsketch_blas_info(const char **name, const char **kernel, int64_t *threads);

// The most bytes that approximating such a tensor is expected to take, its result included and its input not.
//
// `route` is "memory" for `tsketch_approximate`, "passes" or "sketch". For a tolerance, "memory" covers any
// ranks, and "passes" covers the first pass.
tsketch_status tsketch_memory_needed(const struct tsketch_axes *axes,
                                     tsketch_dtype dtype,
                                     const char *route,
                                     const struct tsketch_options *options,
                                     int64_t *bytes);

// The bytes of one element, or 0 if there is no such type.
int64_t tsketch_dtype_size(tsketch_dtype dtype);

// Describes an array whose last index runs fastest, such as `double a[m][n][p]`.
struct tsketch_tensor tsketch_row_major(const void *data,
                                        tsketch_dtype dtype,
                                        int64_t m,
                                        int64_t n,
                                        int64_t p);

// Describes an array whose first index runs fastest, as in Fortran, MATLAB and Julia.
struct tsketch_tensor tsketch_column_major(const void *data,
                                           tsketch_dtype dtype,
                                           int64_t m,
                                           int64_t n,
                                           int64_t p);

// Describes an array of `order` extents whose last index runs fastest. Its first two axes form a slice.
//
// A bad order or a NULL `shape` gives a description that every call refuses.
struct tsketch_ndtensor tsketch_nd_row_major(const void *data,
                                             tsketch_dtype dtype,
                                             int64_t order,
                                             const int64_t *shape);

// The same for an array whose first index runs fastest.
struct tsketch_ndtensor tsketch_nd_column_major(const void *data,
                                                tsketch_dtype dtype,
                                                int64_t order,
                                                const int64_t *shape);

// A tensor that stands for `nd` in any call. It points to `nd`, which must stay valid while it is used.
struct tsketch_tensor tsketch_nd(const struct tsketch_ndtensor *nd);

// Gives every option its default: `tsketch_options_init(&options, sizeof options)`.
tsketch_status tsketch_options_init(struct tsketch_options *options, size_t size);

// Options with every default, for bindings that use the setters and do not mirror the struct.
tsketch_status tsketch_options_new(struct tsketch_options **out);

// Frees options from `tsketch_options_new`.
void tsketch_options_free(struct tsketch_options *options);

// Sets an option from text, such as ("method", "two-sided"), ("tol", "1e-3") or ("safeguard", "false").
//
// The names are rank, tol, method, transform, operator, pilot, safeguard, core_size, oversample,
// power_iters, seed, missing and threads. Letter case, `_` and `-` do not matter in a name. A transform such
// as "dct,dft" names one for each tube axis. missing is "nan", another number, or "none".
tsketch_status tsketch_options_set(struct tsketch_options *options, const char *name, const char *value);

// Makes `matrix` the "transform", the "pilot" or the mask of "missing". It must stay valid while the options are used.
tsketch_status tsketch_options_set_matrix(struct tsketch_options *options,
                                          const char *name,
                                          const struct tsketch_tensor *matrix);

// Gives the next tube axis its own transform: "dct", "dft", "u", or "matrix" with a `matrix`, else NULL.
//
// Call it once for each tube axis. A matrix must stay valid while the options are used.
tsketch_status tsketch_options_add_transform(struct tsketch_options *options,
                                             const char *name,
                                             const struct tsketch_tensor *matrix);

// Sets the progress callback, or removes it if it is NULL.
tsketch_status tsketch_options_set_progress(struct tsketch_options *options,
                                            tsketch_progress progress,
                                            void *data);

// Approximates `a` by a tensor of low tubal rank. The options give exactly one of `rank` and `tol`.
tsketch_status tsketch_approximate(const struct tsketch_tensor *a,
                                   const struct tsketch_options *options,
                                   struct tsketch_factors **out);

void tsketch_factors_free(struct tsketch_factors *factors);

tsketch_status tsketch_factors_info(const struct tsketch_factors *factors, struct tsketch_info *info);

// The extents and the slice axes of the tensor that was approximated.
tsketch_status tsketch_factors_axes(const struct tsketch_factors *factors, struct tsketch_axes *axes);

// The transform of one tube axis, of which the first is 0. Each output may be NULL.
//
// `matrix_dtype` is 0 if the transform keeps no matrix, and `matrix` must then be NULL.
tsketch_status tsketch_factors_tube_transform(const struct tsketch_factors *factors,
                                              int64_t tube_axis,
                                              int32_t *transform,
                                              tsketch_dtype *matrix_dtype,
                                              const struct tsketch_tensor *matrix);

// The rank of each of the p transformed slices.
tsketch_status tsketch_factors_ranks(const struct tsketch_factors *factors, int64_t *ranks, int64_t capacity);

// Q (m x r), C (r x r) and P (n x r) of the transformed slice `index`. Each may be NULL.
tsketch_status tsketch_factors_slice(const struct tsketch_factors *factors,
                                     int64_t index,
                                     const struct tsketch_tensor *q,
                                     const struct tsketch_tensor *c,
                                     const struct tsketch_tensor *p);

// The p x p matrix of the transform, if that is `u` or the caller's.
tsketch_status tsketch_factors_transform_matrix(const struct tsketch_factors *factors,
                                                const struct tsketch_tensor *out);

// Writes the block of Â that starts at `offset` and has the shape of `out`.
//
// The gaps of A get NaN. An integer output has them filled, and gets values that are rounded, ties to even, and
// clamped.
tsketch_status tsketch_factors_reconstruct(const struct tsketch_factors *factors,
                                           const int64_t *offset,
                                           const struct tsketch_options *options,
                                           const struct tsketch_tensor *out);

// Measures `a` against the block of Â at `offset`, without forming that block. Each output may be NULL.
//
// The gaps of the result are left out, whatever `a` holds there.
tsketch_status tsketch_factors_compare(const struct tsketch_factors *factors,
                                       const struct tsketch_tensor *a,
                                       const int64_t *offset,
                                       const struct tsketch_options *options,
                                       double *rel_error,
                                       double *psnr);

// The best approximation of a result at the `rank` or the `tol` of the options.
tsketch_status tsketch_factors_truncate(const struct tsketch_factors *factors,
                                        const struct tsketch_options *options,
                                        struct tsketch_factors **out);

// Â = U * S * V^H in the original domain: m x r x p, r x r x p and n x r x p, where r is `max_rank`.
//
// Each may be NULL. In every transformed slice S is diagonal and falls, and the first entry of largest
// magnitude in each column of U is real and positive.
tsketch_status tsketch_factors_svd(const struct tsketch_factors *factors,
                                   const struct tsketch_options *options,
                                   const struct tsketch_tensor *u,
                                   const struct tsketch_tensor *s,
                                   const struct tsketch_tensor *v);

// The `max_rank` singular values of Â, falling: the norms of the diagonal tubes of S.
//
// The last values of `auto` can be a fifth below those of A. `t-svd` gives them exactly, and `oversample`
// with `power_iters` nearly.
tsketch_status tsketch_factors_singular_values(const struct tsketch_factors *factors,
                                               const struct tsketch_options *options,
                                               double *values,
                                               int64_t capacity);

// Makes a result again from its factors, and checks them.
//
// `parts` holds 3p matrices: Q, C and P of each slice in turn. `transform_matrix` is NULL under the DCT and
// the DFT. Of `info`, `shape`, `rel_error`, `norm`, `estimated`, `transform` and `source_dtype` are read.
// A mask that the options have as `missing` gives the result its gaps.
tsketch_status tsketch_factors_from_parts(const struct tsketch_info *info,
                                          const struct tsketch_tensor *transform_matrix,
                                          const struct tsketch_tensor *parts,
                                          const struct tsketch_options *options,
                                          struct tsketch_factors **out);

// `tsketch_factors_from_parts` for any order, which does not read the `shape` and the `transform` of `info`.
//
// `transforms` and `matrices` have an entry for each tube axis. A matrix whose `dtype` is 0 is not given,
// and `matrices` may be NULL if none is.
tsketch_status tsketch_factors_from_parts_nd(const struct tsketch_info *info,
                                             const struct tsketch_axes *axes,
                                             const int32_t *transforms,
                                             const struct tsketch_tensor *matrices,
                                             const struct tsketch_tensor *parts,
                                             const struct tsketch_options *options,
                                             struct tsketch_factors **out);

// The sketch of a zero tensor of m x n x p. With p = `TSKETCH_UNSET` it grows by the slices that arrive.
//
// `dtype` decides the precision, and whether the tensor is complex. The options are those of `two-sided`
// without power iterations, and the pilot is a matrix or none.
tsketch_status tsketch_sketch_new(int64_t m,
                                  int64_t n,
                                  int64_t p,
                                  tsketch_dtype dtype,
                                  const struct tsketch_options *options,
                                  struct tsketch_sketch **out);

// `tsketch_sketch_new` for any order. One tube axis may have the extent `TSKETCH_UNSET`, and then grows.
tsketch_status tsketch_sketch_new_nd(const struct tsketch_axes *axes,
                                     tsketch_dtype dtype,
                                     const struct tsketch_options *options,
                                     struct tsketch_sketch **out);

void tsketch_sketch_free(struct tsketch_sketch *sketch);

// m, n and the slices so far, whether an axis is open, the rank and the declared type. Each output may be NULL.
tsketch_status tsketch_sketch_info(const struct tsketch_sketch *sketch,
                                   int64_t *shape,
                                   int32_t *open,
                                   int64_t *rank,
                                   tsketch_dtype *dtype);

// The extents so far with the slice axes, and the open axis or `TSKETCH_UNSET`. Each output may be NULL.
tsketch_status tsketch_sketch_axes(const struct tsketch_sketch *sketch,
                                   struct tsketch_axes *axes,
                                   int64_t *open_axis);

// Adds `block`, of any type, to the tensor at `offset`. A block that is refused changes nothing.
//
// The call cannot be cancelled.
tsketch_status tsketch_sketch_add(struct tsketch_sketch *sketch,
                                  const struct tsketch_tensor *block,
                                  const int64_t *offset,
                                  const struct tsketch_options *options);

// Adds N entries of a sparse tensor, in a time that grows with N and the rank alone.
//
// `values` is N x 1 x 1, of any type. `indices` holds, for one entry after another, an index for each of the
// axes that `tsketch_sketch_axes` gives. Entries may come in any order, and repeats add up. If one is refused,
// nothing changes. The call cannot be cancelled.
tsketch_status tsketch_sketch_add_entries(struct tsketch_sketch *sketch,
                                          const int64_t *indices,
                                          const struct tsketch_tensor *values,
                                          const struct tsketch_options *options);

// Multiplies the tensor so far by `factor`, for instance to forget old data.
tsketch_status tsketch_sketch_scale(struct tsketch_sketch *sketch, double factor);

// Adds the tensor of `other`, which must have the same shape, options, seed and pilot.
tsketch_status tsketch_sketch_merge(struct tsketch_sketch *sketch, const struct tsketch_sketch *other);

// The approximation of the tensor so far. The sketch can go on taking blocks.
tsketch_status tsketch_sketch_finalize(const struct tsketch_sketch *sketch,
                                       const struct tsketch_options *options,
                                       struct tsketch_factors **out);

// All that depends on the data, as `count` numbers of `TSKETCH_FLOAT64` or `TSKETCH_FLOAT32`.
//
// Summing the states of sketches with equal signatures and shapes merges them. The buffer may be written,
// and is valid until the next call that changes the sketch.
tsketch_status tsketch_sketch_state(struct tsketch_sketch *sketch,
                                    void **data,
                                    int64_t *count,
                                    tsketch_dtype *dtype);

// The settings that must be equal for sketches to be merged, as text.
tsketch_status tsketch_sketch_signature(const struct tsketch_sketch *sketch, const char **signature);

// Fails unless two signatures are equal, and names the first setting in which they differ.
tsketch_status tsketch_check_signatures(const char *ours, const char *theirs);

// Plans the passes over a tensor of m x n x p. The options are those of `auto`; only a matrix serves as a pilot.
tsketch_status tsketch_passes_new(int64_t m,
                                  int64_t n,
                                  int64_t p,
                                  tsketch_dtype dtype,
                                  const struct tsketch_options *options,
                                  struct tsketch_passes **out);

// `tsketch_passes_new` for any order.
tsketch_status tsketch_passes_new_nd(const struct tsketch_axes *axes,
                                     tsketch_dtype dtype,
                                     const struct tsketch_options *options,
                                     struct tsketch_passes **out);

void tsketch_passes_free(struct tsketch_passes *passes);

// Whether no pass remains, and how many have been completed. Each output may be NULL.
tsketch_status tsketch_passes_info(const struct tsketch_passes *passes, int32_t *done, int64_t *completed);

// Adds a block of whole tubes. In each pass every tube must be added exactly once, in any order.
//
// A block that is refused changes nothing. The call cannot be cancelled.
tsketch_status tsketch_passes_add(struct tsketch_passes *passes,
                                  const struct tsketch_tensor *block,
                                  const int64_t *offset,
                                  const struct tsketch_options *options);

// All that the blocks of this pass have added. Sum it over processes before each of them advances.
//
// The buffer may be written, and is valid until the next `tsketch_passes_advance`.
tsketch_status tsketch_passes_state(struct tsketch_passes *passes, double **data, int64_t *count);

// What must be equal for states to be summed, as text: the settings and the current pass.
tsketch_status tsketch_passes_signature(const struct tsketch_passes *passes, const char **signature);

// Ends a pass, and plans the next one if one is needed. The call cannot be cancelled.
tsketch_status tsketch_passes_advance(struct tsketch_passes *passes, const struct tsketch_options *options);

// The result, once all passes are done. It can be taken once.
tsketch_status tsketch_passes_finish(struct tsketch_passes *passes,
                                     const struct tsketch_options *options,
                                     struct tsketch_factors **out);

// The gaps of A: how many it has in all, and which entries of the block at `offset` they are.
//
// `out` is of `TSKETCH_BOOL`, and has the shape of the block. Each output may be NULL.
tsketch_status tsketch_factors_missing(const struct tsketch_factors *factors,
                                       const int64_t *offset,
                                       int64_t *count,
                                       const struct tsketch_tensor *out);

// `tsketch_factors_reconstruct`, with the values that the factors give at the gaps of A.
tsketch_status tsketch_factors_reconstruct_filled(const struct tsketch_factors *factors,
                                                  const int64_t *offset,
                                                  const struct tsketch_options *options,
                                                  const struct tsketch_tensor *out);

// `tsketch_passes_add` for a block with a mask of its own, which is of `TSKETCH_BOOL` and true at gaps.
//
// The passes must have been made with a value as `missing`, such as NaN, whose gaps count too. Each pass must
// get the same masks.
tsketch_status tsketch_passes_add_masked(struct tsketch_passes *passes,
                                         const struct tsketch_tensor *block,
                                         const struct tsketch_tensor *mask,
                                         const int64_t *offset,
                                         const struct tsketch_options *options);

// The bytes, which are valid until `tsketch_bytes_free`.
tsketch_status tsketch_bytes_view(const struct tsketch_bytes *bytes, const void **data, size_t *size);

void tsketch_bytes_free(struct tsketch_bytes *bytes);

// Writes a `.npz` archive. The file is replaced atomically, so a failure leaves the old one whole.
tsketch_status tsketch_factors_save(const struct tsketch_factors *factors, const char *path);

// Reads what `tsketch_factors_save` wrote, bit for bit, or a compact archive.
tsketch_status tsketch_factors_load(const char *path, struct tsketch_factors **out);

tsketch_status tsketch_factors_to_bytes(const struct tsketch_factors *factors, struct tsketch_bytes **out);

tsketch_status tsketch_factors_from_bytes(const void *data, size_t size, struct tsketch_factors **out);

// Writes a sketch with its operators, so that it can be resumed. The file is replaced atomically.
tsketch_status tsketch_sketch_save(const struct tsketch_sketch *sketch, const char *path);

tsketch_status tsketch_sketch_load(const char *path, struct tsketch_sketch **out);

tsketch_status tsketch_sketch_to_bytes(const struct tsketch_sketch *sketch, struct tsketch_bytes **out);

tsketch_status tsketch_sketch_from_bytes(const void *data, size_t size, struct tsketch_sketch **out);

// What another process needs to add blocks to the current pass. It is a message, not a format to keep.
tsketch_status tsketch_passes_to_bytes(const struct tsketch_passes *passes, struct tsketch_bytes **out);

// A copy of the pass with a state of zeros. It takes blocks, and its state is summed into the original.
tsketch_status tsketch_passes_from_bytes(const void *data, size_t size, struct tsketch_passes **out);

// Compresses `a` so that `tsketch_decompress` gives it back within the relative error `tol`.
//
// It reads `tol`, `transform` (here u by default), `missing` and `seed`, and refuses the options of methods.
tsketch_status tsketch_compress(const struct tsketch_tensor *a,
                                const struct tsketch_options *options,
                                struct tsketch_bytes **out);

// `tsketch_compress` for a tensor that `read` supplies in blocks of about `block[0]` rows and `block[1]`
// columns.
//
// If factors would need more than `memory` bytes, which may be `TSKETCH_UNSET`, the tensor is stored without
// loss. The archive replaces the file `path` atomically; if that is NULL, it goes to `out`.
tsketch_status tsketch_compress_blocks(const struct tsketch_axes *axes,
                                       tsketch_dtype dtype,
                                       const int64_t *block,
                                       int64_t memory,
                                       tsketch_reader read,
                                       void *data,
                                       const char *path,
                                       const struct tsketch_options *options,
                                       struct tsketch_bytes **out);

// Replaces the file `path` with these bytes atomically, so a failure leaves the old one whole.
tsketch_status tsketch_bytes_write(const void *data, size_t size, const char *path);

// All bytes of the file `path`. Unlike `fopen`, it takes UTF-8 on Windows too.
tsketch_status tsketch_bytes_read(const char *path, struct tsketch_bytes **out);

// Checks a compact archive and decodes its factors. `data` must stay valid and unchanged until it is freed.
tsketch_status tsketch_compact_open(const void *data,
                                    size_t size,
                                    const struct tsketch_options *options,
                                    struct tsketch_compact **out);

void tsketch_compact_free(struct tsketch_compact *archive);

tsketch_status tsketch_compact_describe(const struct tsketch_compact *archive,
                                        struct tsketch_compact_info *info);

// Writes the block that starts at `offset`, or at the first element if that is NULL, and has the extents of
// `out`.
//
// `out` must have the archive's element type. `gaps` is NULL, or a `TSKETCH_BOOL` tensor of the same
// extents.
tsketch_status tsketch_decompress(const struct tsketch_compact *archive,
                                  const int64_t *offset,
                                  const struct tsketch_options *options,
                                  const struct tsketch_tensor *out,
                                  const struct tsketch_tensor *gaps);

// The element type of a result of the algebra, for operands of the types `a` and `b`; `b` may be 0.
tsketch_status tsketch_result_dtype(tsketch_dtype a,
                                    tsketch_dtype b,
                                    const struct tsketch_options *options,
                                    tsketch_dtype *dtype);

// The element type of `tsketch_forward` and `tsketch_backward`, which is complex under the DFT.
tsketch_status tsketch_transformed_dtype(tsketch_dtype a,
                                         const struct tsketch_options *options,
                                         tsketch_dtype *dtype);

// Every tube times the transform L.
tsketch_status tsketch_forward(const struct tsketch_tensor *a,
                               const struct tsketch_options *options,
                               const struct tsketch_tensor *out);

// Every tube times the inverse of L.
tsketch_status tsketch_backward(const struct tsketch_tensor *a,
                                const struct tsketch_options *options,
                                const struct tsketch_tensor *out);

// The p x p matrix of the transform `u` for `a`, complex if `a` is. The algebra takes `u` only in this form.
tsketch_status tsketch_u_matrix(const struct tsketch_tensor *a,
                                const struct tsketch_options *options,
                                const struct tsketch_tensor *out);

// `tsketch_u_matrix` for one of several tube axes, from that axis's unfolding. The first tube axis is 0.
tsketch_status tsketch_u_matrix_nd(const struct tsketch_tensor *a,
                                   int64_t tube_axis,
                                   const struct tsketch_options *options,
                                   const struct tsketch_tensor *out);

// A * B, of m x n x p, for A of m x l x p and B of l x n x p.
tsketch_status tsketch_product(const struct tsketch_tensor *a,
                               const struct tsketch_tensor *b,
                               const struct tsketch_options *options,
                               const struct tsketch_tensor *out);

// The conjugate transpose, of n x m x p.
tsketch_status tsketch_transpose(const struct tsketch_tensor *a,
                                 const struct tsketch_options *options,
                                 const struct tsketch_tensor *out);

// The identity in the shape of `out`, n x n x p, and with its slice axes.
tsketch_status tsketch_identity(const struct tsketch_options *options, const struct tsketch_tensor *out);

// The inverse of a tensor with square slices. It is an error if a transformed slice is singular.
tsketch_status tsketch_inverse(const struct tsketch_tensor *a,
                               const struct tsketch_options *options,
                               const struct tsketch_tensor *out);

// The pseudo-inverse, of n x m x p.
//
// Singular values up to `rtol` times the largest count as zero; `TSKETCH_UNSET` means max(m, n, p) epsilons.
tsketch_status tsketch_pinv(const struct tsketch_tensor *a,
                            double rtol,
                            const struct tsketch_options *options,
                            const struct tsketch_tensor *out);

// The thin A = Q * R: m x r x p and r x n x p, with r = min(m, n). Each may be NULL.
tsketch_status tsketch_qr(const struct tsketch_tensor *a,
                          const struct tsketch_options *options,
                          const struct tsketch_tensor *q,
                          const struct tsketch_tensor *r);

// The t-SVD A = U * S * V^H: m x r x p, r x r x p and n x r x p. Each may be NULL.
//
// r is the least of m, n and `rank`, which may be `TSKETCH_UNSET`.
tsketch_status tsketch_svd(const struct tsketch_tensor *a,
                           int64_t rank,
                           const struct tsketch_options *options,
                           const struct tsketch_tensor *u,
                           const struct tsketch_tensor *s,
                           const struct tsketch_tensor *v);

// The min(m, n) singular values: the norms of the diagonal tubes of S.
tsketch_status tsketch_singular_values(const struct tsketch_tensor *a,
                                       const struct tsketch_options *options,
                                       double *values,
                                       int64_t capacity);

// How many singular values exceed `rtol` times the largest; `rtol` is as in `tsketch_pinv`.
tsketch_status tsketch_tubal_rank(const struct tsketch_tensor *a,
                                  double rtol,
                                  const struct tsketch_options *options,
                                  int64_t *rank);

// The sum of the squared singular values after the first `rank`.
tsketch_status tsketch_tail_energy(const struct tsketch_tensor *a,
                                   int64_t rank,
                                   const struct tsketch_options *options,
                                   double *energy);

// |A - Â|_F / |A|_F, and the PSNR in dB with max |A| as the peak. Each output may be NULL.
tsketch_status tsketch_compare(const struct tsketch_tensor *a,
                               const struct tsketch_tensor *approximation,
                               const struct tsketch_options *options,
                               double *rel_error,
                               double *psnr);

// Lowers every singular value of every transformed slice, at most to zero. The transform may be `u`.
//
// `count` is 1, or min(m, n) for one threshold for each singular value of a slice. `values` may be NULL, or gets
// the new values as from `tsketch_slice_values`. `out` has the type of `tsketch_result_dtype`, and may overlap `a`.
tsketch_status tsketch_shrink(const struct tsketch_tensor *a,
                              const double *thresholds,
                              int64_t count,
                              const struct tsketch_options *options,
                              const struct tsketch_tensor *out,
                              double *values,
                              int64_t capacity);

// The singular values of all p transformed slices. Those of slice i start at `values[i * min(m, n)]`, and fall.
tsketch_status tsketch_slice_values(const struct tsketch_tensor *a,
                                    const struct tsketch_options *options,
                                    double *values,
                                    int64_t capacity);

// The tensor with the singular vectors of `a` and the min(m, n) x p singular `values`: any rule of shrinkage.
//
// A real tensor stays real under the DFT, so a conjugate pair of slices gets the mean of its two columns.
// `new_values` may be NULL, or gets the values that were used.
tsketch_status tsketch_replace_values(const struct tsketch_tensor *a,
                                      const struct tsketch_tensor *values,
                                      const struct tsketch_options *options,
                                      const struct tsketch_tensor *out,
                                      double *new_values,
                                      int64_t capacity);

// The sum of the singular values of all transformed slices, over l, for a transform with L^H L = l I.
tsketch_status tsketch_nuclear_norm(const struct tsketch_tensor *a,
                                    const struct tsketch_options *options,
                                    double *norm);

// The largest singular value of any transformed slice.
tsketch_status tsketch_spectral_norm(const struct tsketch_tensor *a,
                                     const struct tsketch_options *options,
                                     double *norm);

// Gives every option its default: `tsketch_recovery_init(&recovery, sizeof recovery)`.
tsketch_status tsketch_recovery_init(struct tsketch_recovery *recovery, size_t size);

// Fills the gaps of `a`, which are its NaNs by default. The observed entries come back unchanged.
//
// It reads the options `transform` (here `u` by default), `tol`, `seed` and `missing`. `recovery` and `info` may
// be NULL. `out` has the type of `tsketch_result_dtype`, and may overlap `a`. A stop at `max_steps` is no error.
tsketch_status tsketch_complete(const struct tsketch_tensor *a,
                                const struct tsketch_recovery *recovery,
                                const struct tsketch_options *options,
                                const struct tsketch_tensor *out,
                                struct tsketch_recovery_info *info);

// Splits `a` into `out` and sparse `outliers`, which may be NULL. All else is as in `tsketch_complete`.
tsketch_status tsketch_robust_pca(const struct tsketch_tensor *a,
                                  const struct tsketch_recovery *recovery,
                                  const struct tsketch_options *options,
                                  const struct tsketch_tensor *out,
                                  const struct tsketch_tensor *outliers,
                                  struct tsketch_recovery_info *info);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* TSKETCH_H */
