//! Processes to test in, and what can be measured of them.

use std::io::{self, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::{Command, ExitStatus};
use std::time::Duration;
use std::{env, fs, thread};

const INSIDE: &str = "TSKETCH_TEST_ALONE";
const MARK: &str = "[the test starts]";
/// Turns a hang into a failure. No test comes near it.
const PATIENCE_SECONDS: u32 = 300;

pub const MIB: usize = 1 << 20;

/// Runs the calling test again in a new process, which must succeed and print nothing.
pub fn alone(test: impl FnOnce()) {
    if env::var_os(INSIDE).is_some() {
        print!("{MARK}");
        io::stdout().flush().unwrap();
        // SAFETY: the call takes no pointer.
        unsafe { libc::alarm(PATIENCE_SECONDS) };
        test();
        std::process::exit(0);
    }
    // An emulator does not follow into the programs that a test starts.
    let mut words = env::var_os("TSKETCH_EMULATOR").into_iter().chain([env::current_exe().unwrap().into()]);
    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    command.args([thread::current().name().unwrap(), "--exact", "--include-ignored", "--nocapture"]);
    command.arg("--test-threads=1").env(INSIDE, "1").env("OPENBLAS_NUM_THREADS", "8");
    // The test's thread would have a heap of its own, with 64 MiB laid out that no cap could take back.
    command.env("MALLOC_ARENA_MAX", "1");
    // Rust's runtime then sets up no handler for stack overflows, as in a host in another language. That
    // handler takes a lock and maps memory in each new thread. A real fault still ends the process.
    // SAFETY: `signal` may be called between fork and exec.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGSEGV, libc::SIG_IGN);
            libc::signal(libc::SIGBUS, libc::SIG_IGN);
            Ok(())
        })
    };
    let output = command.output().unwrap();
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success() && printed.ends_with(MARK), "{}: {printed}", output.status);
}

/// Runs `child` after `fork`. Returns its answer, or how it ended without one.
pub fn forked(child: impl FnOnce() -> bool) -> Result<bool, ExitStatus> {
    let mut status = 0;
    // SAFETY: the child leaves by `_exit`, and `status` outlives the wait.
    unsafe {
        let pid = libc::fork();
        assert!(pid >= 0);
        if pid == 0 {
            libc::alarm(PATIENCE_SECONDS / 5);
            libc::_exit(catch_unwind(AssertUnwindSafe(child)).map_or(101, i32::from));
        }
        assert_eq!(libc::waitpid(pid, &mut status, 0), pid);
    }
    let status = ExitStatus::from_raw(status);
    status.code().filter(|&code| code <= 1).map(|code| code == 1).ok_or(status)
}

/// Runs `call` with only `room` bytes of address space to spare.
pub fn capped<R>(room: usize, call: impl FnOnce() -> R) -> R {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` outlives the call.
    assert_eq!(unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) }, 0);
    // SAFETY: the argument outlives the call.
    let set = |limit| assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) }, 0);
    set(libc::rlimit { rlim_cur: (address_space() + room) as _, ..limit });
    let outcome = call();
    set(limit);
    outcome
}

pub fn address_space() -> usize {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmSize:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<usize>().unwrap() << 10
}

/// The threads beside this one and the test harness's.
pub fn other_threads() -> usize {
    // SAFETY: neither call takes an argument.
    let own = unsafe { [libc::getpid(), libc::gettid()] }.map(|id| id.to_string());
    let tasks = fs::read_dir("/proc/self/task").unwrap().flatten();
    tasks.filter(|task| own.iter().all(|id| task.file_name() != **id)).count()
}

/// The kernel still counts a thread for a moment after it has been joined.
pub fn assert_threads_return_to(count: usize) {
    let gone = (0..5000).any(|_| {
        thread::sleep(Duration::from_millis(1));
        other_threads() <= count
    });
    assert!(gone, "{} threads remain", other_threads());
}
