//! Saves that the system refuses.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use tsketch::*;

use crate::calls::*;
use crate::host::*;

/// After `restrict`, a save must fail with `code`, and leave the old file and nothing else.
fn keeps_the_old_file(code: i32, restrict: impl Fn(&std::path::Path)) {
    let factors = approximate(Wave::new([300, 200, 6]).view(), &Options::with_rank(8)).unwrap();
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("f.npz");
    fs::write(&path, "old").unwrap();
    let save = || {
        restrict(&path);
        factors.save(&path).is_err_and(|error| error.os_error() == Some(code))
    };
    assert_eq!(forked(save), Ok(true));
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 1);
}

#[test]
fn a_save_that_runs_out_of_space_at_any_point_leaves_the_old_file_whole() {
    alone(|| {
        // The archive has a little over 195,072 bytes of factors, and ends with its directory.
        for space in [0, 1000, 70_000, 150_000, 197_000] {
            // SAFETY: the limit outlives the call.
            keeps_the_old_file(libc::EFBIG, |_| unsafe {
                libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
                libc::setrlimit(libc::RLIMIT_FSIZE, &libc::rlimit { rlim_cur: space, rlim_max: space });
            });
        }
    });
}

#[test]
fn a_read_only_file_is_not_replaced() {
    const NOBODY: libc::uid_t = 65534;
    alone(|| {
        keeps_the_old_file(libc::EACCES, |path| {
            fs::set_permissions(path.parent().unwrap(), Permissions::from_mode(0o777)).unwrap();
            fs::set_permissions(path, Permissions::from_mode(0o444)).unwrap();
            // Root may write any file. For another user this fails, and is not needed.
            // SAFETY: the call takes no pointer.
            unsafe { libc::setuid(NOBODY) };
        });
    });
}
