//! Runs the program in a scratch folder.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::{env, fs};

use serde_json::Value;
use tempfile::TempDir;
use tsketch::{Control, DType, Factors, Order, TensorMut};

pub const USAGE: i32 = 2;
pub const BAD_INPUT: i32 = 3;
pub const BAD_OUTPUT: i32 = 4;

/// Values with the last index running fastest.
#[derive(Clone, Debug, PartialEq)]
pub struct Cube {
    pub shape: [usize; 3],
    pub values: Vec<f64>,
}

impl Cube {
    pub fn from_fn(shape: [usize; 3], value: impl Fn([usize; 3]) -> f64) -> Self {
        let [m, n, p] = shape;
        Self { shape, values: (0..m * n * p).map(|at| value([at / p / n, at / p % n, at % p])).collect() }
    }

    /// Whole numbers below 120 without any symmetry.
    pub fn sample(shape: [usize; 3]) -> Self {
        Self::from_fn(shape, |[i, j, t]| ((7 * i * i + 13 * j + 31 * t + 3 * i * j * (j + t)) % 120) as f64)
    }

    pub fn at(&self, [i, j, t]: [usize; 3]) -> f64 {
        self.values[(i * self.shape[1] + j) * self.shape[2] + t]
    }

    pub fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        Self::from_fn(self.shape, |index| change(self.at(index)))
    }

    pub fn slices(&self, start: usize, end: usize) -> Self {
        Self::from_fn([self.shape[0], self.shape[1], end - start], |[i, j, t]| self.at([i, j, start + t]))
    }

    /// Axis `i` of the result is `axes[i]`.
    pub fn permuted(&self, axes: [usize; 3]) -> Self {
        Self::from_fn(axes.map(|axis| self.shape[axis]), |index| {
            self.at([0, 1, 2].map(|axis| index[axes.iter().position(|&other| other == axis).unwrap()]))
        })
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.values.iter().map(|&value| value as u8).collect()
    }

    pub fn assert_near(&self, other: &Self, within: f64, case: &str) {
        assert_eq!(self.shape, other.shape, "{case}");
        let far = self.values.iter().zip(&other.values).position(|(a, b)| (a - b).abs() > within);
        assert_eq!(far.map(|at| (at, self.values[at], other.values[at])), None, "{case}");
    }
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into()
}

pub fn number(report: &Value, key: &str) -> f64 {
    report[key].as_f64().unwrap_or_else(|| panic!("no number {key} in {report}"))
}

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap())
    }

    pub fn with(name: &str, bytes: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.put(name, bytes);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    /// Copies a file, or a folder with all that it holds.
    pub fn copy(&self, source: &Path, name: &str) {
        let Ok(entries) = fs::read_dir(source) else { return self.put(name, fs::read(source).unwrap()) };
        for entry in entries.map(Result::unwrap) {
            self.copy(&entry.path(), &format!("{name}/{}", entry.file_name().display()));
        }
    }

    pub fn get(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Spaces part the arguments, and `~` stands for a space within one.
    pub fn command(&self, line: &str) -> Command {
        let program = env!("CARGO_BIN_EXE_tsketch");
        // An emulator does not follow into the programs that a test starts.
        let emulator = env::var_os("TSKETCH_EMULATOR");
        let mut command = Command::new(emulator.as_deref().unwrap_or(program.as_ref()));
        command.args(emulator.map(|_| program));
        command.args(line.split_whitespace().map(|word| word.replace('~', " "))).current_dir(&self.0);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Runs the program after the shell has run `limits`.
    #[cfg(unix)]
    pub fn run_under(&self, limits: &str, line: &str) -> Output {
        let (command, mut shell) = (self.command(line), Command::new("sh"));
        shell.args(["-c", &format!("{limits}; exec \"$0\" \"$@\"")]).arg(command.get_program());
        shell.args(command.get_args()).current_dir(&self.0).output().unwrap()
    }

    pub fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    pub fn pipe(&self, line: &str, input: &[u8]) -> Output {
        let mut child = self.command(line).stdin(Stdio::piped()).spawn().unwrap();
        // A program that refuses its input does not read the rest.
        let _ = child.stdin.take().unwrap().write_all(input);
        child.wait_with_output().unwrap()
    }

    pub fn succeeds(&self, line: &str) -> Output {
        let output = self.run(line);
        assert!(output.status.success(), "{line}: {}", stderr(&output));
        output
    }

    pub fn text(&self, line: &str) -> String {
        String::from_utf8(self.succeeds(line).stdout).unwrap()
    }

    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{line} --json"))).unwrap()
    }

    /// Checks for a failure with one line that has all `words`, and a way out if a file is at fault.
    pub fn refuses(&self, line: &str, code: i32, words: &[&str]) {
        let output = self.run(line);
        let message = stderr(&output);
        assert_eq!(output.status.code(), Some(code), "{line}: {message}");
        assert!(output.stdout.is_empty() && message.lines().count() == 1, "{line}: {message}");
        assert!(code == USAGE || message.contains("; "), "{line}: {message}");
        assert!(words.iter().all(|word| message.contains(word)), "{line}: {message}");
    }

    pub fn factors(&self, name: &str) -> Factors {
        Factors::load(self.path(name)).unwrap()
    }

    /// The real and the imaginary part of a saved result.
    pub fn parts(&self, name: &str) -> [Cube; 2] {
        let factors = self.factors(name);
        let shape @ [m, n, p] = factors.shape();
        let mut pairs = vec![[0.0; 2]; m * n * p];
        let bytes = bytemuck::cast_slice_mut(&mut pairs);
        let target = TensorMut::from_bytes(bytes, DType::Complex128, shape, Order::RowMajor).unwrap();
        factors.reconstruct_into([0; 3], target, &Control::default()).unwrap();
        [0, 1].map(|part| Cube { shape, values: pairs.iter().map(|pair| pair[part]).collect() })
    }

    /// Checks element by element what `input` is read as, through its exact t-SVD. Returns the notes.
    pub fn reads(&self, input: &str, expected: &Cube) -> String {
        let output = self.succeeds(&format!("approximate {input} -o exact.npz --rank 999 --method t-svd"));
        self.parts("exact.npz")[0].assert_near(expected, 0.01, input);
        stderr(&output)
    }
}
