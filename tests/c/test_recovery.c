// Shrinkage, completion and robust PCA, on tensors whose answer is known.

#include "dense.h"

enum { M = 30, N = 24, P = 4 };

TEST(shrinkage_lowers_the_values_of_diagonal_slices) {
    // Under the DFT, a tensor with only a first slice has that slice three times.
    const tensor a = zeros(TSKETCH_FLOAT64, 2, 3, 3), out = zeros_like(a), expected = zeros_like(a);
    const tsketch_options *dft = OPTIONS("transform=dft");
    set(a, 0, 0, 0, 2);
    set(a, 1, 2, 0, -5);
    double nuclear, spectral, values[6];
    OK(tsketch_nuclear_norm(&a, dft, &nuclear));
    OK(tsketch_spectral_norm(&a, dft, &spectral));
    BELOW(fabs(nuclear - 7) + fabs(spectral - 5), 1e-13);

    OK(tsketch_shrink(&a, (const double[]){3}, 1, dft, &out, values, 6));
    set(expected, 1, 2, 0, -2);
    BELOW(distance(out, expected), 1e-14);
    BELOW(fabs(values[4] - 2) + fabs(values[5]), 1e-14);

    OK(tsketch_slice_values(&a, dft, values, 6));
    for (int k = 0; k < 6; k++) values[k] *= values[k];
    OK(tsketch_replace_values(&a, TENSOR(tsketch_column_major(values, TSKETCH_FLOAT64, 2, 3, 1)), dft, &out,
                              NULL, 0));
    set(expected, 0, 0, 0, 4);
    set(expected, 1, 2, 0, -25);
    BELOW(distance(out, expected), 1e-14);

    REFUSED(tsketch_shrink(&a, NULL, 1, dft, &out, NULL, 0), VALUE, "thresholds is a null pointer");
    REFUSED(tsketch_slice_values(&a, dft, values, 5), VALUE, "needs 6");
    REFUSED(tsketch_replace_values(&a, &a, dft, &out, NULL, 0), VALUE, "must be 2 x 3");
}

TEST(gaps_and_outliers_leave_a_tensor_of_low_rank) {
    const tensor truth = low_rank(TSKETCH_FLOAT64, M, N, P, 0), a = converted(truth, TSKETCH_FLOAT64);
    const tensor out = zeros_like(a), outliers = zeros_like(a);
    const tsketch_options *options = OPTIONS("transform=dct tol=1e-8");
    tsketch_recovery recovery;
    tsketch_recovery_info info;
    OK(tsketch_recovery_init(&recovery, sizeof recovery));
    recovery.smooth = 0;

    set(a, 3, 4, 1, NAN);
    OK(tsketch_complete(&a, &recovery, options, &out, &info));
    BELOW(distance(out, truth), 1e-6);
    CHECK(info.converged && info.steps > 0 && info.smooth == 0 && info.slice_axes[1] == 1);
    BELOW(info.holdout_error, 1e-5);

    set(a, 7, 2, 0, get(truth, 7, 2, 0) + 50);
    OK(tsketch_robust_pca(&a, &recovery, options, &out, &outliers, &info));
    BELOW(cabs(get(outliers, 7, 2, 0) - 50), 0.1);
    CHECK(isnan(info.holdout_error));

    recovery.max_steps = 1;
    OK(tsketch_robust_pca(&a, &recovery, options, &out, NULL, &info));
    CHECK(!info.converged && info.steps == 1);
    OK(tsketch_complete(&a, NULL, NULL, &a, NULL));
    CHECK(isfinite(norm(a)));

    recovery.weight = 0.5;
    REFUSED(tsketch_complete(&a, &recovery, NULL, &out, NULL), VALUE, "only robust_pca");
    recovery.smooth = 8;
    REFUSED(tsketch_robust_pca(&a, &recovery, NULL, &out, NULL, NULL), VALUE, "axis[3]");
    recovery.size = 8;
    REFUSED(tsketch_robust_pca(&a, &recovery, NULL, &out, NULL, NULL), VALUE, "tsketch_recovery_init");
}
