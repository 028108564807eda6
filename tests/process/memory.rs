//! Calls under a real cap on the address space.

use tsketch::*;

use crate::calls::*;
use crate::host::*;

/// Runs `call` in a new process for each room. It must give the wave or run out of memory, and work once
/// the cap is lifted. Both outcomes must occur.
fn sweep(what: &str, wave: &Wave, rooms: &[usize], call: &dyn Fn() -> Result<Array>) {
    let small = Wave::new(SMALL);
    let attempt = |room: usize| {
        let outcome = capped(room, call);
        match &outcome {
            Ok(found) => wave.assert_equals(found),
            Err(error) => assert_eq!(error.kind(), ErrorKind::Memory, "{error}"),
        }
        small.check(Way::AUTO);
        outcome.is_ok()
    };
    let fits = |&room: &usize| {
        forked(|| attempt(room)).unwrap_or_else(|end| panic!("{what} with {room} bytes to spare: {end}"))
    };
    // The first two that fit show the edge; more room only costs time.
    let outcomes = rooms.iter().map(fits).scan(0, |fitted, fits| {
        *fitted += usize::from(fits);
        (*fitted <= 2).then_some(fits)
    });
    let outcomes: Vec<_> = outcomes.collect();
    assert!(outcomes.contains(&true) && outcomes.contains(&false), "{what}: {outcomes:?}");
}

/// From none to far more than enough. Each is a multiple of the last, which the environment can make finer.
fn rooms() -> Vec<usize> {
    let growth = std::env::var("TSKETCH_TEST_GROWTH").map_or(1.15, |text| text.parse().unwrap());
    let rooms = std::iter::successors(Some(64.0 * 1024.0), |room: &f64| Some(room * growth));
    [0].into_iter().chain(rooms.map(|room| room as usize).take_while(|&room| room < 4096 * MIB)).collect()
}

/// The first call takes the buffer of BLAS, which would hide the smaller needs of the calls that follow.
fn warm_wave(shape: [usize; 3]) -> Wave {
    Wave::new(SMALL).check(Way::AUTO);
    Wave::new(shape)
}

fn sweep_routes(shape: [usize; 3], rank: usize, transform: Transform<'_>) {
    alone(|| {
        let (wave, options) = (warm_wave(shape), Options::with_rank(rank).transform(transform));
        for way in Way::all() {
            sweep(&format!("{way:?}"), &wave, &rooms(), &|| wave.round_trip(way, options));
        }
    });
}

#[test]
fn running_out_of_memory_on_large_slices_is_an_error() {
    sweep_routes([400, 300, 5], 40, Transform::Dct);
}

#[test]
fn running_out_of_memory_on_many_small_slices_is_an_error() {
    sweep_routes([6, 5, 3001], RANK, Transform::Dft);
}

#[test]
fn running_out_of_memory_under_a_learnt_transform_is_an_error() {
    sweep_routes([80, 60, 60], 8, Transform::U);
}

#[test]
fn running_out_of_memory_in_archives_and_the_algebra_is_an_error() {
    alone(|| {
        let (wave, options) = (warm_wave([40, 30, 300]), Options::with_rank(6));
        let (a, control) = (wave.view(), &Control { threads: Some(1), progress: None });
        let options = options.control(*control);
        let factors = approximate(a, &options).unwrap();
        sweep("a result", &wave, &rooms(), &|| {
            Factors::from_bytes(&factors.to_bytes()?)?
                .truncate(Goal::Rank(RANK), control)?
                .reconstruct(control)
        });
        sweep("a sketch", &wave, &rooms(), &|| {
            let mut sketch = Sketch::from_bytes(&Sketch::new(a.shape(), a.dtype(), &options)?.to_bytes()?)?;
            sketch.add(a, [0; 3], control)?;
            sketch.finalize(control)?.reconstruct(control)
        });
        sweep("the algebra", &wave, &rooms(), &|| {
            let algebra = Algebra::new(Transform::Dft);
            let (q, r) = algebra.qr(a)?;
            algebra.product(q.view(), r.view())
        });
    });
}

/// OpenBLAS maps 128 MiB for each thread inside it, and would try for ever if that failed.
#[cfg(not(feature = "generic-blas"))]
#[test]
fn a_first_call_is_refused_without_room_for_blas_and_runs_on_one_thread_with_room_for_one() {
    alone(|| {
        let wave = Wave::new(THREADED);
        let call = || wave.round_trip(Way::AUTO, Options::with_rank(20));
        let rooms: Vec<_> = (0..=200).step_by(3).map(|room| room * MIB).collect();
        sweep("the first call", &wave, &rooms, &call);
    });
}

#[cfg(not(feature = "generic-blas"))]
#[test]
fn callers_take_turns_when_there_is_room_for_only_one_in_blas() {
    alone(|| {
        let (wave, start) = (warm_wave([90, 80, 4]), std::sync::Barrier::new(5));
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| {
                    start.wait();
                    start.wait();
                    let call = |_| wave.round_trip(Way::AUTO, Options::with_rank(RANK));
                    let outcomes: Vec<_> = (0..20).map(call).collect();
                    start.wait();
                    outcomes.into_iter().for_each(|found| wave.assert_equals(&found.unwrap()));
                });
            }
            start.wait();
            capped(100 * MIB, || [start.wait(), start.wait()]);
        });
    });
}
