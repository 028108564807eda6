// Threads, callbacks, and what the library says about itself.

#include <pthread.h>
#include <stdio.h>

#include "dense.h"

typedef struct watcher {
    pthread_t caller;
    double last, stop_at;
    int calls;
} watcher;

static int32_t watch(double fraction, void *data) {
    watcher *w = data;
    CHECK(pthread_equal(pthread_self(), w->caller));
    CHECK(fraction >= w->last && fraction <= 1 && (w->calls > 0 || fraction == 0));
    w->last = fraction;
    w->calls++;
    return fraction >= w->stop_at;
}

static tsketch_status watched(tensor a, const char *words, watcher *w, tsketch_factors **out) {
    tsketch_options options = parse_options(words);
    OK(tsketch_options_set_progress(&options, watch, w));
    return tsketch_approximate(&a, &options, out);
}

TEST(a_call_on_worker_threads_reports_from_0_to_1_on_the_callers_and_equals_a_serial_one) {
    // Large enough to be worth threads.
    const tensor a = low_rank(TSKETCH_FLOAT64, 200, 190, 4, 0.1);
    watcher w = {.caller = pthread_self(), .stop_at = 2};
    tsketch_factors *factors;
    OK(watched(a, "rank=40 method=two-sided threads=2", &w, &factors));
    CHECK(w.calls >= 2 && w.last == 1);
    BELOW(distance(consumed(factors), consumed(approximated(a, "rank=40 method=two-sided threads=1"))),
          1e-10);
}

TEST(a_callback_cancels_at_the_start_and_at_the_end) {
    for (int stop_at = 0; stop_at <= 1; stop_at++) {
        watcher w = {.caller = pthread_self(), .stop_at = stop_at};
        tsketch_factors *factors;
        REFUSED(watched(noise(TSKETCH_FLOAT64, 8, 6, 3, 1), "rank=2", &w, &factors), CANCELLED, "cancel");
        CHECK(factors == NULL && w.last == stop_at);
    }
}

typedef struct job {
    tensor a;
    tsketch_options options;
    pthread_barrier_t *barrier;
    tsketch_factors *factors;
    char name[16], message[256];
} job;

static void *work(void *data) {
    job *j = data;
    tsketch_options_set(&j->options, j->name, "1");
    pthread_barrier_wait(j->barrier);
    tsketch_approximate(&j->a, &j->options, &j->factors);
    snprintf(j->message, sizeof j->message, "%s", tsketch_last_error());
    return NULL;
}

TEST(threads_that_call_at_once_get_right_results_and_their_own_messages) {
    enum { THREADS = 8 };
    const tensor a = low_rank(TSKETCH_FLOAT64, 40, 30, 3, 0);
    pthread_t threads[THREADS];
    pthread_barrier_t barrier;
    job jobs[THREADS];
    pthread_barrier_init(&barrier, NULL, THREADS);
    for (int k = 0; k < THREADS; k++) {
        jobs[k] = (job){.a = a, .options = parse_options("rank=3 method=t-svd"), .barrier = &barrier};
        snprintf(jobs[k].name, sizeof jobs[k].name, "unknown%d", k);
        CHECK(pthread_create(&threads[k], NULL, work, &jobs[k]) == 0);
    }
    for (int k = 0; k < THREADS; k++) {
        pthread_join(threads[k], NULL);
        CONTAINS(jobs[k].message, jobs[k].name);
        BELOW(distance(consumed(jobs[k].factors), a), 1e-12);
    }
    pthread_barrier_destroy(&barrier);
}

TEST(the_library_reports_its_version_and_its_blas) {
    int major, minor, patch;
    const char *name = "", *kernel = "";
    int64_t threads = 0;
    CHECK(sscanf(tsketch_version(), "%d.%d.%d", &major, &minor, &patch) == 3);
    OK(tsketch_blas_info(&name, &kernel, &threads));
    CHECK(*name && *kernel && threads >= 1);
    OK(tsketch_blas_info(NULL, NULL, NULL));
}
